using System.Net;
using System.Net.Sockets;

namespace DistCuckoo.Client.Tests.Calls;

/// <summary>The clients here time out after an hour, and what they wait for never comes: only a prompt end ends a call.</summary>
public sealed class CancellationTests(SharedTable shared)
{
    private readonly string _key = NewKey();

    [Fact]
    public async Task Cancelling_one_call_leaves_the_others_of_its_frame_alone()
    {
        await using IDistCuckooClient table = await shared.ConnectAsync(NeverTimeOut);
        string blocker = NewKey();
        using Gate earlierFrame = shared.HoldWrites(blocker), frame = shared.HoldWrites(_key);
        ValueTask earlier = table.SetAsync(blocker, "v");
        await earlierFrame.Reached;

        using var cancel = new CancellationTokenSource();
        Task<long>[] calls =
            [.. new[] { default, cancel.Token, default }.Select(token => table.IncrementAsync(_key, 1, token).AsTask())];
        earlierFrame.Open();
        await earlier;
        await frame.Reached;
        await cancel.CancelAsync();
        var error = await Assert.ThrowsAnyAsync<OperationCanceledException>(() => calls[1].WaitAsync(Patience));
        Assert.Equal(cancel.Token, error.CancellationToken);

        frame.Open();
        Assert.Equal((1, 3), (await calls[0], await calls[2]));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Every_call_ends_on_cancellation_or_disposal_while_the_cluster_is_down(bool dispose)
    {
        using IHost host =
            BuildHost(builder => builder.Services.AddDistCuckooClient(Nowhere()).AddDistCuckooClient(NeverTimeOut));
        IDistCuckooClient table = host.Table();
        using var cancel = new CancellationTokenSource();
        Task[] calls =
        [
            table.GetAsync(_key, cancel.Token).AsTask(),
            table.SetAsync(_key, "v", null, cancel.Token).AsTask(),
            table.GetManyAsync([_key], cancel.Token).AsTask(),
            table.DeleteManyAsync([_key], cancel.Token).AsTask(),
            table.CountAsync(cancel.Token).AsTask(),
            table.ScanAsync(default, cancel.Token).CountAsync().AsTask(),
            table.Admin.GetStatusAsync(cancel.Token),
        ];
        await (dispose ? table.DisposeAsync().AsTask() : cancel.CancelAsync());
        foreach (Task call in calls)
        {
            Exception error = await Record.ExceptionAsync(() => call.WaitAsync(Patience));
            Assert.IsAssignableFrom(dispose ? typeof(ClusterUnavailableException) : typeof(OperationCanceledException), error);
            Assert.True(dispose || ((OperationCanceledException)error).CancellationToken == cancel.Token);
        }
    }

    [Fact]
    public async Task Disposal_tells_a_write_that_was_sent_from_one_that_was_not()
    {
        IDistCuckooClient table = await shared.ConnectAsync(NeverTimeOut);
        using Gate gate = shared.HoldWrites(_key);
        Task sent = table.SetAsync(_key, "v").AsTask();
        await gate.Reached;
        Task queued = table.SetAsync(NewKey(), "v").AsTask();
        Task batch = table.DeleteManyAsync([_key]).AsTask();

        await table.DisposeAsync().AsTask().WaitAsync(Patience);
        await Assert.ThrowsAsync<OutcomeUnknownException>(() => sent.WaitAsync(Patience));
        await Assert.ThrowsAsync<ClusterUnavailableException>(() => queued.WaitAsync(Patience));
        Assert.Equal([_key], (await Assert.ThrowsAsync<ClusterUnavailableException>(() => batch.WaitAsync(Patience))).FailedKeys);
        await Assert.ThrowsAsync<ObjectDisposedException>(async () => await table.CountAsync());
        await table.DisposeAsync();
    }

    [Fact]
    public async Task Cancelling_a_connect_closes_its_socket()
    {
        using var silent = new TcpListener(IPAddress.Loopback, 0);
        silent.Start();
        using var cancel = new CancellationTokenSource();
        var options = new DistCuckooClientOptions { Gateways = silent.LocalEndpoint.ToString() };
        NeverTimeOut(options);
        Task connect = DistCuckooClient.ConnectAsync(options, cancel.Token);
        using TcpClient accepted = await silent.AcceptTcpClientAsync();

        await cancel.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => connect.WaitAsync(Patience));
        Assert.IsNotType<TimeoutException>(
            await Record.ExceptionAsync(() => accepted.GetStream().CopyToAsync(Stream.Null).WaitAsync(Patience)));
    }
}
