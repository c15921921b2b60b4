using System.Net;
using System.Net.Sockets;
using DistCuckoo.Storage.Membership;

namespace DistCuckoo.Storage.Tests;

public abstract partial class StoreContract
{
    [Fact]
    public async Task Membership_changes_only_at_the_version_that_was_read()
    {
        var table = new StoreMembershipTable(_store);
        MembershipTableData empty = await table.ReadAll();
        MembershipEntry alice = Member(Alice);

        Assert.True(await table.InsertRow(alice, empty.Version.Next()));
        Assert.False(await table.InsertRow(Member(Bob), empty.Version.Next()));
        MembershipTableData one = await table.ReadRow(alice.SiloAddress);
        Assert.False(await table.InsertRow(alice, one.Version.Next()));
        Assert.False(await table.UpdateRow(alice, "stale", one.Version.Next()));
        alice.IAmAliveTime += TimeSpan.FromMinutes(1);
        await table.UpdateIAmAlive(alice);
        alice.AddSuspector(Member(Bob).SiloAddress, DateTime.UnixEpoch);
        Assert.True(await table.UpdateRow(alice, one.Members[0].Item2, one.Version.Next()));

        MembershipTableData last = await table.ReadAll();
        Assert.Equal(2, last.Version.Version);
        Assert.Equal(alice.ToFullString(), Assert.Single(last.Members).Item1.ToFullString());
    }

    [Fact]
    public async Task A_member_dies_with_its_lease_and_is_cleaned_up_later()
    {
        var table = new StoreMembershipTable(_store);
        await table.InsertRow(Member(Alice), (await table.ReadAll()).Version.Next());
        await table.InsertRow(Member(Bob), (await table.ReadAll()).Version.Next());

        _store.Leases.Surrender(Alice);

        MembershipTableData after = await table.ReadAll();
        Assert.Equal(3, after.Version.Version);
        Assert.Equal(SiloStatus.Dead, after.TryGet(Member(Alice).SiloAddress).Item1.Status);
        await table.CleanupDefunctSiloEntries(DateTimeOffset.UnixEpoch);
        Assert.Equal(2, (await table.ReadAll()).Members.Count);
        await table.CleanupDefunctSiloEntries(DateTimeOffset.UnixEpoch.AddDays(1));
        Assert.Equal(SiloStatus.Active, Assert.Single((await table.ReadAll()).Members).Item1.Status);
    }

    [Fact]
    public async Task Membership_that_has_gone_back_is_written_again()
    {
        var table = new StoreMembershipTable(_store);
        await table.InsertRow(Member(Alice), (await table.ReadAll()).Version.Next());
        Execute("DELETE FROM distcuckoo_documents WHERE name = 'membership'");

        await table.ReadAll();

        Assert.Single((await new StoreMembershipTable(_store).ReadAll()).Members);
    }

    [Fact]
    public async Task A_guest_without_a_lease_dies_only_once_its_port_has_gone()
    {
        using var port = new TcpListener(IPAddress.Loopback, FreePort.Next());
        port.Start();
        MembershipEntry guest = Member(Alice);
        guest.SiloAddress = SiloAddress.New((IPEndPoint)port.LocalEndpoint, 1);
        var own = new StoreMembershipTable(_store, "team", isGuest: true);
        await own.InsertRow(guest, (await own.ReadAll()).Version.Next());

        // The mark belongs to the row, whoever reads or changes it.
        var other = new StoreMembershipTable(_store);
        MembershipTableData before = await other.ReadAll();
        Assert.True(await other.UpdateRow(guest, before.Members[0].Item2, before.Version.Next()));
        Assert.Equal(SiloStatus.Active, Assert.Single((await other.ReadAll()).Members).Item1.Status);

        port.Stop();
        await Eventually.True(async () => (await other.ReadAll()).Members[0].Item1.Status == SiloStatus.Dead);
    }

    private static MembershipEntry Member(long lease) => new()
    {
        SiloAddress = SiloAddress.FromParsableString(Lease(lease).Address),
        Status = SiloStatus.Active,
        SiloName = "silo",
        HostName = "host",
        ProxyPort = 1,
        StartTime = DateTime.UnixEpoch,
        IAmAliveTime = DateTime.UnixEpoch,
    };
}
