using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Storage.Tests;

public sealed class SqliteStoreTests(TempFolder folder) : StoreContract, IClassFixture<TempFolder>
{
    [Fact]
    public void Commits_are_fully_synced_to_a_write_ahead_log()
    {
        using var database = Database.At(NewPath());
        database.PrepareForWriting();

        Assert.Equal(["wal"], database.Transact(sql => sql.Query("PRAGMA journal_mode", row => row.GetString(0))));
        Assert.Equal([2], database.Transact(sql => sql.Query("PRAGMA synchronous", row => row.GetInt64(0))));
    }

    [Fact]
    public void A_store_of_a_newer_format_is_left_byte_for_byte()
    {
        string path = NewPath();
        using (var database = Database.At(path))
        {
            database.Execute("CREATE TABLE distcuckoo_store AS SELECT 2 AS format");
        }

        byte[] before = File.ReadAllBytes(path);
        Assert.Contains("Use a newer DistCuckoo", Assert.Throws<StoreException>(() => Store.Open(path, 1)).Message);
        Assert.Equal(before, File.ReadAllBytes(path));
    }

    [Fact]
    public void What_is_not_a_database_is_named_and_left_alone()
    {
        string path = folder.File("notes.txt");
        File.WriteAllText(path, "Some notes that are not a database.");

        Assert.Contains("not a database", Assert.Throws<StoreException>(() => Store.Open(path, 1)).Message);
        Assert.Equal("Some notes that are not a database.", File.ReadAllText(path));
        Assert.Contains("directory", Assert.Throws<StoreException>(() => Store.Open(folder.Path, 1)).Message);
        Assert.Contains(path, Assert.Throws<StoreException>(() => Store.Open(Path.Combine(path, "below.db"), 1)).Message);
    }

    protected override Task<string> NewLocationAsync() => Task.FromResult(NewPath());

    private string NewPath() => folder.File($"{Guid.NewGuid()}; it's here/table.db");
}
