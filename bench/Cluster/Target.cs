namespace DistCuckoo.Bench.Cluster;

/// <summary>One figure that DistCuckoo aims for, and the measurements that it is made of.</summary>
/// <param name="Row">Its name on the command line, which several may share.</param>
/// <param name="Title">Its name in the report.</param>
/// <param name="Needs">Which server must run which part: a workload's id, or another of <see cref="Parts"/>.</param>
/// <param name="Measure">Null if something that it needs has not run.</param>
/// <param name="Bound">The least that it should be or, with <see cref="IsCeiling"/>, the most.</param>
internal sealed record Target(
    string Row, string Title, (Contender Server, string Part)[] Needs, Func<double?> Measure, double Bound)
{
    public bool IsCeiling { get; init; }

    public string Unit { get; init; } = "×";

    /// <summary>The rows that the short form leaves out, because each takes minutes.</summary>
    public static string[] SlowRows => [Parts.Memory, "expiring", Parts.Restart, "tenfold"];

    public static Target[] Of(Field field)
    {
        Contender ours = field.Ours, tenfold = field.Tenfold, redis = field.DurableRedis;
        (Contender, string)[] memory = [(ours, Parts.Memory), (field.Redis, Parts.Memory), (field.Garnet, Parts.Memory)];
        return
        [
            Overhead(Parts.Memory, "no expiry", [ours, field.Redis, field.Garnet], 12),
            Overhead("expiring", "every key expiring", [field.Expiring, field.ExpiringRedis, field.ExpiringGarnet], 19),
            Ceiling(Parts.Memory, "Whole process against Redis", memory, () => Resident(field.Redis), 0.55),
            Ceiling(Parts.Memory, "Whole process against Garnet", memory, () => Resident(field.Garnet), 0.9),
            Ceiling(
                Parts.Restart,
                "Time to restart, against Redis",
                [(ours, Parts.Restart), (field.Redis, Parts.Restart)],
                () => ours.RestartSeconds / field.Redis.RestartSeconds,
                1),
            Speed("shards", Workload.Get, "256 shards over 16", field.Shards256, [ours], 0.85),
            Speed("shards", Workload.GetMany, "256 shards over 16", field.Shards256, [ours], 0.85),
            Speed("shards", Workload.Get, "2,048 shards over 16", field.Shards2048, [ours], 0.6),
            Speed("shards", Workload.GetMany, "2,048 shards over 16", field.Shards2048, [ours], 0.6),
            Speed("shard-writes", Workload.Set, "256 shards over 16", field.Shards256, [ours], 0.4),
            Speed("shard-writes", Workload.Set, "256 shards over 16, on PostgreSQL", field.Postgres256, [field.OnPostgres], 0.65),
            Speed("reads", Workload.Get, "over the faster peer", ours, [field.Redis, field.Garnet], 2.5),
            Speed("reads", Workload.GetMany, "over Garnet", ours, [field.Garnet], 1.2),
            Speed("lone", Workload.LoneGet, "over an empty Orleans call", ours, [field.Orleans], 0.85),
            Speed("writes", Workload.Set, "over Redis with fsync always", ours, [redis], 1.6),
            Speed("writes", Workload.Set, "on PostgreSQL, over that Redis", field.OnPostgres, [redis], 0.7),
            Speed("writes", Workload.SetMany, "over that Redis", ours, [redis], 2),
            Speed("resp", Workload.Get, "on the Redis port, over that Redis", field.RedisPort, [redis], 1),
            Speed("resp", Workload.GetMany, "on the Redis port, over that Redis", field.RedisPort, [redis], 1),
            Speed("resp", Workload.Set, "on the Redis port, over that Redis", field.RedisPort, [redis], 1),
            Speed("resp", Workload.LoneGet, "on the Redis port, over that Redis", field.RedisPort, [redis], 0.8),
            Speed(
                "ycsb", Workload.YcsbA, "over Redis with fsync always and rewrites", field.Services, [field.RewritingRedis], 1.5),
            Speed("ycsb", Workload.YcsbB, "over that Redis", field.Services, [field.RewritingRedis], 1.5),
            Ceiling(
                "ycsb",
                "The p99 of YCSB A, against that Redis",
                [(field.Services, Workload.YcsbA.Id), (field.RewritingRedis, Workload.YcsbA.Id)],
                () => P99(field.Services) / P99(field.RewritingRedis),
                1),
            Speed("clients", Workload.Clients, "over that Redis", field.Services, [field.RewritingRedis], 0.8),
            Ceiling(
                "tenfold",
                "10× the keys: memory added per key",
                [(tenfold, Workload.Get.Id)],
                () => tenfold.BytesPerKey(field.FewKeys, field.TenfoldKeys) / tenfold.BytesPerKey(field.FewKeys, field.Keys),
                1.05),
            new(
                "tenfold",
                "10× the keys: throughput, in the worst workload",
                [.. Workload.Main.SelectMany(workload => new[] { (tenfold, workload.Id), (ours, workload.Id) })],
                () => Workload.Main.Min(workload => tenfold.Rate(workload) / ours.Rate(workload)),
                0.7),
            Ceiling(
                Parts.Split,
                "The longest small write beside the split of a busy 190 MB shard",
                [(field.OneShard, Parts.Split)],
                () => field.OneShard.SplitStallSeconds,
                1.5) with { Unit = " s" },
        ];

        Target Overhead(string row, string title, Contender[] servers, double bound) => Ceiling(
            row,
            $"Resident bytes added per key beyond key and value, {title}",
            [.. servers.Select(server => (server, Parts.Memory))],
            () => servers[0].BytesPerKey(field.FewKeys, field.Keys) - Dataset.KeyBytes - new Dataset(field.Keys).ValueBytes,
            bound) with
        { Unit = "" };

        double? Resident(Contender peer) => ours.Bytes(field.ManyKeys) / peer.Bytes(field.ManyKeys);

        static double? P99(Contender server) => server.Speed.GetValueOrDefault(Workload.YcsbA)?.Milliseconds(99);
    }

    private static Target Ceiling(string row, string title, (Contender, string)[] needs, Func<double?> measure, double bound) =>
        new(row, title, needs, measure, bound) { IsCeiling = true };

    /// <summary>One server's rate over that of the fastest of the others.</summary>
    private static Target Speed(
        string row, Workload workload, string title, Contender one, Contender[] others, double bound) => new(
        row,
        $"{workload.Title}, {title}",
        [.. others.Append(one).Select(server => (server, workload.Id))],
        () => one.Rate(workload) / others.Max(other => other.Rate(workload)),
        bound);
}
