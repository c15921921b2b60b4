namespace DistCuckoo.Storage.Databases;

/// <summary>
/// Gives a file's free pages back once most of it has stayed free for a while. Overwrites free up to two thirds of it in
/// every round of snapshots, and those pages are better kept.
/// </summary>
internal sealed class SqliteShrinker(SqliteDatabase database)
{
    private const int FreePerUsed = 3;
    private const long LeastFreeBytes = 8 << 20;
    private const int LooksBeforeShrinking = 8;
    private const int PagesPerStep = 128;
    private const long Incremental = 2;

    /// <summary>A file that was made without a map of its pages must be rewritten in one go, while commits wait.</summary>
    private const long MostRewrittenBytes = 32 << 20;

    private int _looks;

    /// <summary>Returns whether it shrank the file.</summary>
    public bool Run(CancellationToken stopping)
    {
        (long used, long free) = Measure();
        _looks = free > (FreePerUsed * used) + LeastFreeBytes ? _looks + 1 : 0;
        if (_looks < LooksBeforeShrinking)
        {
            return false;
        }

        _looks = 0;
        if (database.Read(sql => sql.Number("SELECT auto_vacuum FROM sqlite_schema, pragma_auto_vacuum LIMIT 1")) != Incremental)
        {
            return used <= MostRewrittenBytes && HoldsOnlyTheStore()
                && database.Write("PRAGMA temp_store = MEMORY; PRAGMA auto_vacuum = INCREMENTAL; VACUUM");
        }

        for (long before = long.MaxValue; free > 0 && free < before && !stopping.IsCancellationRequested; free = Measure().Free)
        {
            before = free;
            database.Write($"PRAGMA incremental_vacuum({PagesPerStep})");
        }

        return true;
    }

    /// <summary>A rewrite may change the row ids of another program's tables.</summary>
    private bool HoldsOnlyTheStore() => database.Read(sql => sql.Number(
        "SELECT COUNT(*) FROM sqlite_schema WHERE tbl_name NOT GLOB 'distcuckoo_*' AND tbl_name NOT GLOB 'sqlite_*'")) == 0;

    private (long Used, long Free) Measure() => database.Read(sql => sql.Query(
        """
        SELECT (page_count - freelist_count) * page_size, freelist_count * page_size
        FROM pragma_page_count, pragma_freelist_count, pragma_page_size
        """,
        row => (row.GetInt64(0), row.GetInt64(1))))[0];
}
