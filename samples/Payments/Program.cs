using DistCuckoo;
using Microsoft.AspNetCore.Mvc;
using Payments;

WebApplicationBuilder builder = WebApplication.CreateBuilder(args);
builder.Services.AddDistCuckooClient(builder.Configuration.GetSection("DistCuckoo"));
builder.Services.AddHealthChecks().AddDistCuckoo();
builder.Services.AddProblemDetails().AddSingleton<Ledger>().AddSingleton<RateLimiter>();

WebApplication app = builder.Build();
app.UseExceptionHandler(new ExceptionHandlerOptions
{
    StatusCodeSelector = error => error switch
    {
        BadHttpRequestException bad => bad.StatusCode,
        DistCuckooException => StatusCodes.Status503ServiceUnavailable,
        _ => StatusCodes.Status500InternalServerError,
    },
});
app.MapHealthChecks("/health");
app.MapGet("/accounts/{account:int}", async (int account, Ledger ledger) => new { Cents = await ledger.TotalAsync(account) });
app.MapPost("/accounts/{account:int}/payments", async (
    int account,
    [FromHeader(Name = "Idempotency-Key")] string? key,
    Payment payment,
    RateLimiter limiter,
    Ledger ledger,
    HttpResponse response) =>
{
    if (key is not { Length: > 0 and <= 255 } || payment.Cents <= 0)
    {
        return Problem(StatusCodes.Status400BadRequest, "Send an Idempotency-Key of 1 to 255 characters, and positive cents.");
    }

    if (await limiter.CountAsync(account) is { } wait)
    {
        response.Headers.RetryAfter = $"{Math.Max(1, Math.Ceiling(wait.TotalSeconds))}";
        return Problem(StatusCodes.Status429TooManyRequests, "This account has made too many requests this minute.");
    }

    Attempt attempt = await ledger.PayAsync(account, key, payment);
    return attempt switch
    {
        _ when attempt.Payment != payment =>
            Problem(StatusCodes.Status422UnprocessableEntity, "The key belongs to another payment."),
        { Receipt: null } => Problem(StatusCodes.Status409Conflict, "The payment is under way, or its outcome is unknown."),
        _ => Results.Ok(attempt.Receipt),
    };
});
app.Run();

static IResult Problem(int status, string detail) => Results.Problem(detail, statusCode: status);
