using System.Net;
using System.Net.Sockets;

namespace DistCuckoo.Connecting;

/// <summary>
/// Dials all the addresses of a name, each a little after the one before or as soon as one has failed, and keeps the first that
/// greets. So an address that drops packets, or accepts and stays silent, costs only its head start.
/// </summary>
internal sealed class AddressRace(GatewayDialer dialer, TimeSpan connectTimeout)
{
    private static readonly TimeSpan LongestHeadStart = TimeSpan.FromMilliseconds(250);

    public Func<string, CancellationToken, Task<IPAddress[]>> Resolve { get; init; } = Dns.GetHostAddressesAsync;

    /// <summary>
    /// IPv6 and IPv4 take turns, in the resolver's order. On loopback IPv4 goes first: silos listen there by default, and Windows
    /// takes 2 seconds to report that <c>::1</c> refuses.
    /// </summary>
    public static IPAddress[] InTurns(IPAddress[] addresses) =>
    [
        .. addresses.Distinct().OrderBy(address => address.Equals(IPAddress.IPv6Loopback))
            .GroupBy(address => address.AddressFamily)
            .SelectMany(family => family.Index())
            .OrderBy(place => place.Index)
            .Select(place => place.Item),
    ];

    /// <inheritdoc cref="GatewayDialer.DialAsync"/>
    public async Task<(Stream Stream, Greeting Greeting)> DialAsync(GatewayAddress address, CancellationToken cancellationToken)
    {
        var waiting = new Queue<IPAddress>(await AddressesOfAsync(address.Host, cancellationToken).ConfigureAwait(false));

        // However many there are, the last still gets half of the time.
        TimeSpan headStart = TimeSpan.FromTicks(Math.Min(LongestHeadStart.Ticks, connectTimeout.Ticks / 2 / waiting.Count));
        using var race = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        List<Task<(Stream Stream, Greeting Greeting)>> running = [];
        List<DistCuckooException> failures = [];
        try
        {
            while (waiting.Count + running.Count > 0)
            {
                if (waiting.TryDequeue(out IPAddress? next))
                {
                    running.Add(dialer.DialAsync(new IPEndPoint(next, address.Port), race.Token));
                }

                Task any = Task.WhenAny(running);
                await (waiting.Count > 0 ? any.WaitAsync(headStart, CancellationToken.None) : any)
                    .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                if (running.Find(dial => dial.IsCompleted) is { } ended)
                {
                    running.Remove(ended);
                    if (ended.IsCompletedSuccessfully)
                    {
                        return ended.Result;
                    }

                    failures.AddRange(ended.Exception?.InnerExceptions.OfType<DistCuckooException>() ?? []);
                }
            }
        }
        finally
        {
            await race.CancelAsync().ConfigureAwait(false);
            running.ForEach(dial => _ = HangUpAsync(dial));
        }

        // A silo that refuses says more than the addresses at which there is none.
        if (failures.Find(failure => failure is not ClusterUnavailableException) is { } refusal)
        {
            throw refusal;
        }

        cancellationToken.ThrowIfCancellationRequested();
        throw new ClusterUnavailableException(string.Join(", or ", failures.Select(failure => failure.Message).Distinct()));
    }

    private async Task<IPAddress[]> AddressesOfAsync(string host, CancellationToken cancellationToken)
    {
        try
        {
            // Not every system's resolver can be cancelled.
            IPAddress[] addresses = IPAddress.TryParse(host, out IPAddress? literal)
                ? [literal]
                : await Resolve(host, cancellationToken).Observed().WaitAsync(cancellationToken).ConfigureAwait(false);
            return addresses.Length > 0 ? InTurns(addresses) : throw new SocketException((int)SocketError.NoData);
        }
        catch (SocketException error)
        {
            throw new ClusterUnavailableException(new SocketException((int)error.SocketErrorCode).Message);
        }
    }

    private static async Task HangUpAsync(Task<(Stream Stream, Greeting Greeting)> dial)
    {
        await ((Task)dial).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (dial.IsCompletedSuccessfully)
        {
            await dial.Result.Stream.DisposeAsync().ConfigureAwait(false);
        }
    }
}
