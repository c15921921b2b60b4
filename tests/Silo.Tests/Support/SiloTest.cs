using Microsoft.Data.Sqlite;

namespace DistCuckoo.Silo.Tests.Support;

/// <summary>Gives a test a folder and a store of its own, and ends whatever it has started.</summary>
[Trait("Suite", "Slow")]
public abstract class SiloTest : IDisposable
{
    private readonly Stack<IDisposable> _owned = [];

    protected SiloTest() => Folder = Own(new TempFolder());

    protected TempFolder Folder { get; }

    protected string Store => Folder.File("table.db");

    public void Dispose()
    {
        while (_owned.TryPop(out IDisposable owned))
        {
            if (owned is SiloProcess { Process: { } run } silo)
            {
                TestContext.Current.TestOutputHelper?.WriteLine($"{silo.Gateway}:\n{run.Output}");
            }

            owned.Dispose();
        }

        GC.SuppressFinalize(this);
    }

    protected T Own<T>(T resource)
        where T : IDisposable
    {
        _owned.Push(resource);
        return resource;
    }

    /// <summary>A silo that is not started yet. Its lease is long, for a busy machine, unless the flags set one.</summary>
    protected SiloProcess NewSilo(params string[] flags) =>
        Own(new SiloProcess(Store, flags) { Variables = { ["DISTCUCKOO_LEASE"] = "15s" } });

    protected Task<SiloProcess> StartSiloAsync(params string[] flags) => StartAsync(NewSilo(flags));

    protected static async Task<SiloProcess> StartAsync(SiloProcess silo)
    {
        await silo.Start().WaitUntilReadyAsync();
        return silo;
    }

    protected void ChangeStore(string statement)
    {
        using var connection = new SqliteConnection($"Data Source={Store};Pooling=false");
        connection.Open();
        using var command = new SqliteCommand(statement, connection);
        Assert.True(command.ExecuteNonQuery() > 0);
    }
}
