using System.Text.Json.Serialization;

namespace DistCuckoo.Storage.Membership;

/// <summary>Orleans's whole membership table as one document, so that a row and the table's version change together.</summary>
internal sealed record MembershipDocument(int Version, Member[] Members)
{
    public const string Name = "membership";

    public static MembershipDocument Empty { get; } = new(0, []);

    public Member? Find(string address) => Array.Find(Members, member => member.Address == address);

    public Member[] With(Member changed) => [.. Members.Where(member => member.Address != changed.Address), changed];
}

/// <summary>A <see cref="MembershipEntry"/>, and the table version at which it last changed, which is its ETag.</summary>
internal sealed record Member(
    string Address,
    int Version,
    SiloStatus Status,
    string SiloName,
    string HostName,
    int ProxyPort,
    DateTime StartTime,
    DateTime AliveTime,
    Suspicion[] Suspicions)
{
    /// <summary>Null from release 1.</summary>
    public string? ClusterId { get; init; }

    /// <summary>It runs in a user's process, which Orleans would end on hearing that the silo is dead.</summary>
    public bool IsGuest { get; init; }

    public static Member From(MembershipEntry entry, int version) => new(
        entry.SiloAddress.ToParsableString(),
        version,
        entry.Status,
        entry.SiloName,
        entry.HostName,
        entry.ProxyPort,
        entry.StartTime,
        entry.IAmAliveTime,
        [.. (entry.SuspectTimes ?? []).Select(vote => new Suspicion(vote.Item1.ToParsableString(), vote.Item2))]);

    public MembershipEntry ToEntry() => new()
    {
        SiloAddress = SiloAddress.FromParsableString(Address),
        Status = Status,
        SiloName = SiloName,
        HostName = HostName,
        ProxyPort = ProxyPort,
        StartTime = StartTime,
        IAmAliveTime = AliveTime,
        SuspectTimes = [.. Suspicions.Select(vote => Tuple.Create(SiloAddress.FromParsableString(vote.By), vote.At))],
    };
}

internal sealed record Suspicion(string By, DateTime At);

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, UseStringEnumConverter = true)]
[JsonSerializable(typeof(MembershipDocument))]
internal sealed partial class MembershipJson : JsonSerializerContext;
