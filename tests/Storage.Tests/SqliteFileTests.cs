using Microsoft.Data.Sqlite;

namespace DistCuckoo.Storage.Tests;

/// <summary>What people do to a store's files. cp makes the copies: closing a file here would end SQLite's locks.</summary>
public sealed class SqliteFileTests : IDisposable
{
    private const int OddStamp = 0x5C000011;

    private readonly TempFolder _folder = new();

    public SqliteFileTests() => Assert.SkipWhen(OperatingSystem.IsWindows(), "Windows protects files that are open.");

    private string Live => _folder.File("data/table.db");

    private string Copy => _folder.File("copy.db");

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("rm -r data", "table.db has been deleted or moved")]
    [InlineData("mv data/table.db moved.db", "table.db has been deleted or moved")]
    [InlineData("rm data/table.db-wal", "table.db-wal has been deleted or moved")]
    [InlineData("rm data/table.db-shm", "table.db-shm has been deleted or moved")]
    [InlineData("cp -r data twin; mv data old; mv twin data", "table.db has been replaced")]
    [InlineData("cp copy.db data/table.db", "copied over it")]
    [InlineData(": > data/table.db", "copied over it")]
    public async Task Nothing_is_acknowledged_or_renewed_once_a_file_has_gone(string command, string cause)
    {
        Assert.SkipUnless(OperatingSystem.IsLinux() || !cause.Contains("replaced"), "Only Linux is known to tell the two apart.");
        using var store = new WrittenStore(Live);
        store.Append();
        Run(Live, $"VACUUM INTO '{Copy}'");

        await ShellAsync(command);

        Assert.All<Action>(
            [() => store.Append(), () => store.Store.Leases.Renew(1), () => store.Store.Shards.ReadAll()],
            use => Assert.Contains(cause, Assert.Throws<StoreException>(use).Message));
    }

    [Fact]
    public async Task A_folder_that_is_moved_back_is_written_to_again()
    {
        using var store = new WrittenStore(Live);
        await ShellAsync("mv data away");
        Assert.Throws<StoreException>(() => store.Append());

        await ShellAsync("mv away data");
        store.Append();

        Assert.Equal(1, RecordsIn(Live));
    }

    [Fact]
    public async Task A_stop_saves_what_a_deleted_log_held()
    {
        using (var store = new WrittenStore(Live))
        {
            store.Append();
            await ShellAsync("rm data/table.db-wal");
        }

        Assert.Equal(1, RecordsIn(Live));
    }

    [Fact]
    public async Task A_stop_does_not_write_into_a_backup_that_was_copied_over_the_file()
    {
        using (var store = new WrittenStore(Live))
        {
            Run(Live, $"VACUUM INTO '{Copy}'");
            store.Append();
            await ShellAsync("cp copy.db data/table.db");
        }

        Assert.Equal(File.ReadAllBytes(Copy), File.ReadAllBytes(Live));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_copy_without_its_log_is_refused_until_it_has_it(bool afterCheckpoint)
    {
        using var store = new WrittenStore(Live);
        if (afterCheckpoint)
        {
            long stamp = (long)Run(Live, "PRAGMA application_id");
            store.Append(40 * WrittenStore.Mebibyte);
            await Eventually.True(() => (long)Run(Live, "PRAGMA application_id") is var now && now != stamp && now % 2 == 0);
        }

        store.Append();
        await ShellAsync("cp data/table.db copy.db; cp data/table.db partial.db");

        Assert.Contains("copy.db-wal, which is missing", Assert.Throws<StoreException>(() => RecordsIn(Copy)).Message);

        await ShellAsync("cp data/table.db-wal copy.db-wal");
        Assert.Equal(store.Lsn, RecordsIn(Copy));
        Run(_folder.File("partial.db"), "PRAGMA application_id = 0");
        Assert.InRange(RecordsIn(_folder.File("partial.db")), 0, store.Lsn - 1);
    }

    [Fact]
    public async Task A_file_that_another_program_merged_after_a_crash_opens_whole()
    {
        await CrashIntoCopyAsync(store => store.Append());

        Run(Copy, "SELECT * FROM distcuckoo_store");

        Assert.False(File.Exists(Copy + "-wal"));
        Assert.Equal(1, RecordsIn(Copy));
    }

    [Theory]
    [InlineData("vacuum")]
    [InlineData("backup")]
    [InlineData("copy after a stop")]
    [InlineData("another store")]
    public async Task A_backup_under_a_leftover_log_is_refused_and_left_whole(string kind)
    {
        string backup = _folder.File("backup.db");
        new WrittenStore(Live).Dispose();
        new WrittenStore(_folder.File("other.db")).Dispose();
        await ShellAsync(kind switch
        {
            "copy after a stop" => "cp data/table.db backup.db",
            "another store" => "cp other.db backup.db",
            _ => "true",
        });
        await CrashIntoCopyAsync(store =>
        {
            BackUp(kind, backup);
            store.Append();
        });
        File.Copy(backup, Copy, overwrite: true);

        Assert.Contains("copy.db-wal is left over", Assert.Throws<StoreException>(() => RecordsIn(Copy)).Message);

        Assert.Equal(File.ReadAllBytes(backup), File.ReadAllBytes(Copy));
        File.Delete(Copy + "-wal");
        Assert.Equal(0, RecordsIn(Copy));
    }

    /// <summary>Of two silos that start together, one makes the tables between the other's checkpoint and stamp.</summary>
    [Fact]
    public void A_new_file_matches_a_log_that_starts_with_its_tables()
    {
        using SqliteConnection silos = Connect(Copy);
        Run(silos, "PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL");
        Run(silos, $"PRAGMA application_id = {OddStamp}; PRAGMA wal_checkpoint(RESTART)");
        Run(silos, $"BEGIN; CREATE TABLE a (n); CREATE TABLE b (n); COMMIT; PRAGMA application_id = {OddStamp + 1}");

        Assert.Equal(0, RecordsIn(Copy));
    }

    /// <summary>SQLite writes a frame's header and its page separately, over those of the log before.</summary>
    [Fact]
    public async Task A_frame_that_is_half_written_does_not_make_a_log_foreign()
    {
        const int FirstPage = 32 + 24;
        using (var store = new WrittenStore(Live))
        {
            store.Append();
        }

        using SqliteConnection silo = Connect(Live);
        Run(silo, $"PRAGMA application_id = {OddStamp - 1}; PRAGMA application_id = {OddStamp}; PRAGMA wal_checkpoint(RESTART)");
        await ShellAsync("cp data/table.db copy.db; cp data/table.db-wal copy.db-wal");
        Run(silo, $"PRAGMA application_id = {OddStamp + 1}");
        await ShellAsync($"dd if=data/table.db-wal of=copy.db-wal bs={FirstPage} count=1 conv=notrunc");

        Assert.Equal(1, RecordsIn(Copy));
    }

    [Fact]
    public async Task A_log_without_its_file_is_kept()
    {
        await CrashIntoCopyAsync(store => store.Append());
        await ShellAsync("mv copy.db moved.db");

        Assert.Contains("copy.db-wal is there", Assert.Throws<StoreException>(() => RecordsIn(Copy)).Message);

        await ShellAsync("mv moved.db copy.db");
        Assert.Equal(1, RecordsIn(Copy));
    }

    [Fact]
    public void Another_applications_id_is_left_alone()
    {
        Run(Copy, "PRAGMA application_id = 7");

        new WrittenStore(Copy).Dispose();

        Assert.Equal(7L, Run(Copy, "PRAGMA application_id"));
    }

    [Fact]
    public async Task New_files_and_folders_are_private_and_old_ones_keep_their_mode()
    {
        await ShellAsync("mkdir -m 755 old; touch old/table.db; chmod 640 old/table.db");
        using var made = new WrittenStore(_folder.File("old/new/deeper/table.db"));
        using var kept = new WrittenStore(_folder.File("old/table.db"));

        string shared = await ShellAsync("find old -perm -040 -o -perm -004 | sort");

        Assert.Equal(["old", "old/table.db", "old/table.db-shm", "old/table.db-wal"], shared.Trim().Split('\n'));
    }

    private static long RecordsIn(string path)
    {
        using var store = Store.Open(path, shards: 1);
        return store.Shards.Read(ShardId.Root).LastLsn;
    }

    private static SqliteConnection Connect(string path)
    {
        var connection = new SqliteConnection($"Data Source={path};Pooling=false");
        connection.Open();
        return connection;
    }

    private static object Run(string path, string statement)
    {
        using SqliteConnection connection = Connect(path);
        return Run(connection, statement);
    }

    private static object Run(SqliteConnection connection, string statement)
    {
        using var command = new SqliteCommand(statement, connection);
        return command.ExecuteScalar();
    }

    private void BackUp(string kind, string backup)
    {
        if (kind == "vacuum")
        {
            Run(Live, $"VACUUM INTO '{backup}'");
        }
        else if (kind == "backup")
        {
            using SqliteConnection source = Connect(Live), target = Connect(backup);
            source.BackupDatabase(target);
        }
    }

    /// <summary>Leaves at <see cref="Copy"/> what a kill would leave at <see cref="Live"/>.</summary>
    private async Task CrashIntoCopyAsync(Action<WrittenStore> before)
    {
        using var store = new WrittenStore(Live);
        before(store);
        await ShellAsync("cp data/table.db copy.db; cp data/table.db-wal copy.db-wal");
    }

    private Task<string> ShellAsync(string command) => ChildProcess.RunAsync("sh", "-ec", $"cd '{_folder.Path}'; {command}");
}
