using System.Net;
using System.Net.Sockets;
using DistCuckoo.Connecting;
using DistCuckoo.Protocol;

namespace DistCuckoo.Client.Tests.Connecting;

public sealed class AddressRaceTests
{
    private static readonly IPAddress V4 = IPAddress.Loopback, V6 = IPAddress.IPv6Loopback;

    private readonly int _port = FreePort.Next();

    [Theory]
    [InlineData("fd00::1 fd00::2 fd00::3 10.0.0.1 10.0.0.2", "fd00::1 10.0.0.1 fd00::2 10.0.0.2 fd00::3")]
    [InlineData("10.0.0.1 10.0.0.1 10.0.0.2 fd00::1", "10.0.0.1 fd00::1 10.0.0.2")]
    [InlineData("::1 127.0.0.1", "127.0.0.1 ::1")]
    public void The_families_take_turns(string resolved, string dialed) =>
        Assert.Equal(dialed, string.Join<IPAddress>(' ', AddressRace.InTurns([.. resolved.Split(' ').Select(IPAddress.Parse)])));

    [Fact]
    public async Task An_address_that_accepts_and_stays_silent_loses_to_one_of_the_other_family_and_is_hung_up_on()
    {
        using TcpListener silent = Listen(V4), serving = Listen(V6);
        await AssertReachesAsync(serving, V4, V6);

        using TcpClient loser = await silent.AcceptTcpClientAsync();
        await loser.GetStream().CopyToAsync(Stream.Null).WaitAsync(Patience);
    }

    [Fact]
    public async Task Addresses_that_drop_packets_or_refuse_lose_to_the_last()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Only Linux has several loopback addresses by default.");
        IPAddress refusing = IPAddress.Parse("127.0.0.2"), last = IPAddress.Parse("127.0.0.3");
        using TcpListener dropping = Listen(V4, backlog: 0), serving = Listen(last);

        // Linux drops what comes to a port whose queue is full.
        using var filler = new TcpClient();
        await filler.ConnectAsync(V4, _port);
        await AssertReachesAsync(serving, V4, refusing, last);
    }

    [Fact]
    public async Task A_name_without_a_gateway_fails_with_the_reason_once()
    {
        Assert.Equal(
            new SocketException((int)SocketError.ConnectionRefused).Message,
            (await Assert.ThrowsAsync<ClusterUnavailableException>(() => DialAsync(V4, V4))).Message);
        await Assert.ThrowsAsync<ClusterUnavailableException>(() => DialAsync());
    }

    private async Task AssertReachesAsync(TcpListener serving, params IPAddress[] addresses)
    {
        var greeting = new Greeting("silo", "gateway", 1, "cluster");
        Task<(Stream Stream, Greeting Greeting)> dial = DialAsync(addresses);
        using TcpClient accepted = await serving.AcceptTcpClientAsync().WaitAsync(Patience);
        await accepted.GetStream().WriteAsync(greeting.ToLine());
        await using Stream stream = (await dial).Stream;
        Assert.Equal(greeting, (await dial).Greeting);
    }

    private Task<(Stream, Greeting)> DialAsync(params IPAddress[] addresses) =>
        new AddressRace(new GatewayDialer(null), Hour) { Resolve = (_, _) => Task.FromResult(addresses) }
            .DialAsync(new GatewayAddress("name", _port), default).WaitAsync(Patience);

    private TcpListener Listen(IPAddress address, int backlog = 10)
    {
        try
        {
            var listener = new TcpListener(address, _port);
            listener.Start(backlog);
            return listener;
        }
        catch (SocketException) when (address.Equals(V6))
        {
            Assert.Skip("This machine has no IPv6 loopback.");
            throw;
        }
    }
}
