using System.Buffers;
using System.IO.Pipelines;
using Microsoft.AspNetCore.Connections;

namespace DistCuckoo.Grains.Endpoints;

/// <summary>
/// Answers the SDK's <see cref="Greeting"/> on the gateway port, and lets other Orleans clients pass untouched.
/// </summary>
internal static class GreetingMiddleware
{
    private const byte TlsHandshake = 0x16;
    private const byte TlsMajorVersion = 3;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    public static ConnectionDelegate Create(Greeting greeting, Machine machine, ConnectionDelegate next)
    {
        byte[] line = greeting.ToLine();
        return async connection =>
        {
            if (await TryAnswerAsync(connection.Transport, line, machine).ConfigureAwait(false))
            {
                await next(connection).ConfigureAwait(false);
            }
        };
    }

    /// <summary>Returns whether an Orleans handshake follows. Port checks and stray TLS clients are just closed on.</summary>
    private static async Task<bool> TryAnswerAsync(IDuplexPipe transport, byte[] line, Machine machine)
    {
        using var timeout = new CancellationTokenSource(Patience, machine);
        try
        {
            ReadOnlySequence<byte> start = await PeekAsync(transport.Input, timeout.Token).ConfigureAwait(false);
            if (new SequenceReader<byte>(start).IsNext(Greeting.Request))
            {
                transport.Input.AdvanceTo(start.GetPosition(Greeting.Request.Length));
                await transport.Output.WriteAsync(line, timeout.Token).ConfigureAwait(false);

                // A client that already has a link to this silo hangs up here. One that does not starts Orleans first.
                timeout.CancelAfter(Patience * 6);
                start = await PeekAsync(transport.Input, timeout.Token).ConfigureAwait(false);
            }

            bool isOrleans = start.Length >= Greeting.Request.Length
                && !new SequenceReader<byte>(start).IsNext([TlsHandshake, TlsMajorVersion]);
            transport.Input.AdvanceTo(start.Start);
            return isOrleans;
        }
        catch (Exception error) when (error is OperationCanceledException or IOException)
        {
            return false;
        }
    }

    private static async Task<ReadOnlySequence<byte>> PeekAsync(PipeReader input, CancellationToken cancellationToken) =>
        (await input.ReadAtLeastAsync(Greeting.Request.Length, cancellationToken).ConfigureAwait(false)).Buffer;
}
