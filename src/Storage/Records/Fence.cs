using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Storage;

internal static class Fence
{
    /// <summary>
    /// Commits the statements only if the epoch still holds. The check locks the shard's row until the commit, and comes
    /// last so that the lock is never held while a large record is on its way.
    /// </summary>
    public static void Fenced(this Database database, ShardClaim own, Func<Sql, int> statements) => database.Transact(sql =>
    {
        int changed = statements(sql);
        return sql.Execute(
            "UPDATE distcuckoo_shards SET epoch = epoch WHERE id = $1 AND epoch = $2", own.Shard.Number, own.Epoch) == 1
            ? changed
            : throw new FencedException(own.Shard);
    });
}
