using System.Net;
using System.Net.Http.Json;

namespace DistCuckoo.Client.Tests.Shipping;

[Trait("Suite", "Slow")]
public sealed class PaymentsTests(SharedTable shared)
{
    private const int Limit = 30;

    private static string Output =>
        Path.Combine(Repository.Root, "samples", "Payments", "bin", Repository.Configuration, "net10.0");

    [Fact]
    public async Task The_sample_books_a_payment_once_and_limits_each_account()
    {
        string address = $"http://127.0.0.1:{FreePort.Next()}";
        using var service = new ChildProcess(
            [
                "dotnet",
                "Payments.dll",
                $"--urls={address}",
                $"--DistCuckoo:Gateways={shared.Gateways}",
                $"--PaymentsPerMinute={Limit}",
            ],
            folder: Output);
        using HttpClient http = Browser(address);
        await Eventually.True(async () => await Record.ExceptionAsync(() => http.GetStringAsync("/health")) is null);

        var racers = await Task.WhenAll(Enumerable.Range(0, 20).Select(_ => PayAsync(1, "order-1", 500)));
        var replay = await PayAsync(1, "order-1", 500);
        Assert.Equal(HttpStatusCode.OK, replay.Status);
        Assert.All(racers, racer => Assert.True(racer == replay || racer.Status == HttpStatusCode.Conflict));
        Assert.Equal(HttpStatusCode.UnprocessableEntity, (await PayAsync(1, "order-1", 501)).Status);
        Assert.Equal(HttpStatusCode.BadRequest, (await PayAsync(1, "", 1)).Status);
        Assert.Equal(HttpStatusCode.BadRequest, (await PayAsync(1, "order-2", -1)).Status);

        // On a slow machine the burst may outlast a window.
        var burst = await Task.WhenAll(Enumerable.Range(0, (2 * Limit) + 1).Select(i => PayAsync(2, $"order-{i}", 1)));
        int booked = burst.Count(reply => reply.Status == HttpStatusCode.OK);
        Assert.InRange(booked, Limit, 2 * Limit);
        Assert.Equal(burst.Length - booked, burst.Count(reply => reply.Status == HttpStatusCode.TooManyRequests));
        Assert.Equal($$"""{"cents":{{booked}}}""", await http.GetStringAsync("/accounts/2"));
        Assert.Equal("""{"cents":500}""", await http.GetStringAsync("/accounts/1"));

        // A booking that certainly failed frees its key.
        await shared.Client.SetAsync("total:3", "not a number");
        Assert.Equal(HttpStatusCode.ServiceUnavailable, (await PayAsync(3, "order-1", 1)).Status);
        await shared.Client.DeleteAsync("total:3");
        Assert.Equal(HttpStatusCode.OK, (await PayAsync(3, "order-1", 1)).Status);

        async Task<(HttpStatusCode Status, string Body)> PayAsync(int account, string key, int cents)
        {
            using var request = new HttpRequestMessage(HttpMethod.Post, $"/accounts/{account}/payments");
            request.Content = JsonContent.Create(new { cents });
            request.Headers.Add("Idempotency-Key", key);
            using HttpResponseMessage response = await http.SendAsync(request);
            Assert.Equal(
                response.StatusCode == HttpStatusCode.TooManyRequests,
                response.Headers.RetryAfter?.Delta?.TotalSeconds is >= 1 and <= 60);
            return (response.StatusCode, await response.Content.ReadAsStringAsync());
        }
    }

    [Fact]
    public void The_sdk_brings_no_database_or_server_into_a_service()
    {
        string dependencies = File.ReadAllText(Path.Combine(Output, "Payments.deps.json"));
        Assert.Contains("\"Microsoft.Orleans.Core/", dependencies);
        Assert.DoesNotMatch(@"(?i)npgsql|sqlite|Orleans\.(Server|Runtime)/|DistCuckoo\.(Storage|Table|Grains)/", dependencies);
    }
}
