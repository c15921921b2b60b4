using System.Globalization;
using System.Net;

namespace DistCuckoo.Storage.Membership;

/// <summary>
/// Orleans's membership, kept in the store and tied to the leases: a member without a lease is dead. So Orleans learns of
/// a crash as soon as the lease ends, and rows left by a crash of the whole cluster never block a join. A guest in a user's
/// process is dead only once its port has gone too; one that hangs is left to Orleans's own probes.
/// </summary>
/// <param name="store">Where the table is.</param>
/// <param name="ownClusterId">This silo's.</param>
/// <param name="isGuest">Whether this silo is a guest.</param>
internal sealed class StoreMembershipTable(Store store, string? ownClusterId = null, bool isGuest = false) : IMembershipTable
{
    private readonly PortWatch _ports = new();

    private volatile MembershipDocument _latest = MembershipDocument.Empty;

    public Task InitializeMembershipTable(bool tryInitTableVersion) => Task.CompletedTask;

    public Task<MembershipTableData> ReadAll() => Machine.Real.Run(() => ToData(ReadAndBury(), _ => true));

    public Task<MembershipTableData> ReadRow(SiloAddress key) =>
        Machine.Real.Run(() => ToData(ReadAndBury(), member => member.Address == key.ToParsableString()));

    public Task<bool> InsertRow(MembershipEntry entry, TableVersion tableVersion) => Write(entry, etag: null, tableVersion);

    public Task<bool> UpdateRow(MembershipEntry entry, string etag, TableVersion tableVersion) =>
        Write(entry, etag, tableVersion);

    public Task UpdateIAmAlive(MembershipEntry entry) => Machine.Real.Run(() => Update(table =>
        table.Find(entry.SiloAddress.ToParsableString()) is { } member
            ? table with { Members = table.With(member with { AliveTime = entry.IAmAliveTime }) }
            : table));

    public Task CleanupDefunctSiloEntries(DateTimeOffset beforeDate) => Remove(member =>
        member.Status == SiloStatus.Dead
        && member.Suspicions.Select(vote => vote.At).Append(member.StartTime).Append(member.AliveTime).Max()
            < beforeDate.UtcDateTime);

    public Task DeleteMembershipTableEntries(string clusterId) => Remove(_ => true);

    /// <summary>The highest number of any run of a silo at this endpoint, dead or alive, or 0.</summary>
    public int LastGenerationAt(IPEndPoint endpoint) =>
        (store.Documents.Read(MembershipDocument.Name, MembershipJson.Default.MembershipDocument)?.Members ?? [])
            .Select(member => SiloAddress.FromParsableString(member.Address))
            .Where(address => address.Endpoint.Equals(endpoint))
            .Max(address => (int?)address.Generation) ?? 0;

    /// <summary>Orleans would try for five minutes to reach such members, which hang up on it, and never say why.</summary>
    /// <exception cref="StoreException">A silo with another cluster id is alive.</exception>
    public void RefuseOtherClusters()
    {
        if (Array.Find(
            ReadAndBury().Members,
            member => member is { Status: SiloStatus.Active, ClusterId: { } id } && id != ownClusterId) is { } other)
        {
            throw new StoreException(
                $"The store {store.Name} is in use by the Orleans cluster '{other.ClusterId}', and this silo's ClusterId is "
                + $"'{ownClusterId}'. Stop that cluster, or give this one its own store.");
        }
    }

    private static string Tag(int version) => version.ToString(CultureInfo.InvariantCulture);

    private static MembershipTableData ToData(MembershipDocument table, Func<Member, bool> wanted) => new(
        [.. table.Members.Where(wanted).Select(member => Tuple.Create(member.ToEntry(), Tag(member.Version)))],
        new TableVersion(table.Version, Tag(table.Version)));

    private MembershipDocument ReadAndBury() => Update(table =>
    {
        // Read after the members: a silo takes its lease before it joins, so none of them can be waiting for its first.
        HashSet<string> leased = [.. store.Leases.ReadAll().Select(lease => lease.Address)];
        bool HasNoLease(Member member) => member.Status != SiloStatus.Dead && !leased.Contains(member.Address);
        HashSet<string> gone =
            _ports.FindGone([.. table.Members.Where(member => member.IsGuest && HasNoLease(member)).Select(m => m.Address)]);
        bool HasDied(Member member) => HasNoLease(member) && (!member.IsGuest || gone.Contains(member.Address));
        int next = table.Version + 1;
        return table.Members.Any(HasDied)
            ? new(next, [.. table.Members.Select(
                member => HasDied(member) ? member with { Status = SiloStatus.Dead, Version = next } : member)])
            : table;
    });

    private Task<bool> Write(MembershipEntry entry, string? etag, TableVersion tableVersion) => Machine.Real.Run(() =>
    {
        bool written = false;
        Update(table =>
        {
            Member? old = table.Find(entry.SiloAddress.ToParsableString());
            written = tableVersion.VersionEtag == Tag(table.Version) && etag == (old is null ? null : Tag(old.Version));

            // Only a silo itself inserts its row.
            Member changed = Member.From(entry, tableVersion.Version) with
            {
                ClusterId = old is null ? ownClusterId : old.ClusterId,
                IsGuest = old?.IsGuest ?? isGuest,
            };
            return written ? new(tableVersion.Version, table.With(changed)) : table;
        });
        return written;
    });

    private Task<MembershipDocument> Remove(Func<Member, bool> unwanted) => Machine.Real.Run(() => Update(table =>
        table.Members.Any(unwanted) ? table with { Members = [.. table.Members.Where(member => !unwanted(member))] } : table));

    /// <summary>Orleans ignores a table older than one it has seen, so a store that has gone back gets that one.</summary>
    private MembershipDocument Update(Func<MembershipDocument, MembershipDocument> change)
    {
        MembershipDocument seen = _latest;
        return _latest = store.Documents.Update(
            MembershipDocument.Name,
            MembershipJson.Default.MembershipDocument,
            stored => change(stored?.Version >= seen.Version ? stored : seen)) ?? MembershipDocument.Empty;
    }
}
