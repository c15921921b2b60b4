using System.Globalization;
using System.Text.RegularExpressions;

namespace DistCuckoo.Silo.Tests.Running;

/// <summary>What the operating system sees of a silo's memory, against what the silo says and what it was given.</summary>
public sealed class FootprintTests : SiloTest
{
    private const long Mebibyte = 1 << 20;

    private readonly byte[] _bytes = new byte[16 << 20];

    [Fact]
    public async Task Through_a_soak_of_sizes_expiries_and_deletes_the_process_stays_near_the_silos_own_count()
    {
        SiloProcess silo = await StartSiloAsync();
        await using IDistCuckooClient table = await Clients.ConnectAsync(silo.Gateway);
        var random = new Random(14);

        // An idle silo has compiled its code, holds nothing, and has had time to return its garbage.
        for (int step = 0; step < 20; step++)
        {
            await StepAsync(table, random, keys: 500);
        }

        await table.DeleteByPrefixAsync("k");
        await Task.Delay(TimeSpan.FromSeconds(2));
        long idle = silo.Process.ResidentBytes;

        // The young heap and the buffers of a busy silo are a fixed cost, which the ratio leaves room for only from here on.
        for (int batch = 0; await CountAsync(silo) < 320 * Mebibyte; batch++)
        {
            await table.SetManyAsync([.. Enumerable.Range(0, 1000).Select(i => Entry($"k{batch}:{i}", random.Next(20_000)))]);
        }

        for (int step = 1; step <= 150; step++)
        {
            await StepAsync(table, random, keys: 20_000);
            if (step % 5 == 0)
            {
                // The count is read on both sides, since a rebuild may free memory meanwhile.
                long before = await CountAsync(silo), resident = silo.Process.ResidentBytes, after = await CountAsync(silo);
                Assert.InRange(resident / Mebibyte, 0, (idle + (1.3 * Math.Max(before, after))) / Mebibyte);
            }
        }

        await table.DeleteByPrefixAsync("k");
        await Eventually.True(() => silo.Process.ResidentBytes < idle + (32 * Mebibyte));

        // A scrape may be 300 ms old.
        await Eventually.True(async () => await CountAsync(silo) <= 2 * Mebibyte);
    }

    [Theory]
    [InlineData(256, 1000)]
    [InlineData(256, 16 << 20)]
    [InlineData(512, 8 << 20)]
    public async Task On_default_settings_a_silo_in_a_small_container_fills_up_refuses_and_goes_on(int mebibytes, int largest)
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Only Linux tells a process's own pages from those of its files.");
        SiloProcess silo = NewSilo();

        // All that .NET makes of a container's limit is this.
        silo.Variables["DOTNET_GCHeapHardLimit"] = (mebibytes * Mebibyte * 3 / 4).ToString("X", CultureInfo.InvariantCulture);
        await StartAsync(silo);
        await using IDistCuckooClient table = await Clients.ConnectAsync(silo.Gateway);

        Task<Key[][]> filling = Task.WhenAll(Enumerable.Range(0, 8).Select(caller => Task.Run(() => FillAsync(caller))));
        long peak = await PeakWhileAsync(silo, filling);
        Key[] stored = [.. (await filling).SelectMany(keys => keys)];
        peak = Math.Max(peak, await PeakWhileAsync(silo, table.GetManyAsync(stored).AsTask()));
        peak = Math.Max(peak, await PeakWhileAsync(silo, table.Admin.VerifyAsync().ToListAsync().AsTask()));

        TestContext.Current.TestOutputHelper.WriteLine($"{peak / Mebibyte} MiB at the peak");
        Assert.InRange(peak / Mebibyte, 0, mebibytes);
        Assert.InRange(await CountAsync(silo) / Mebibyte, mebibytes / 8, mebibytes);
        Assert.Equal(stored.Length, await table.DeleteManyAsync(stored));
        await table.SetAsync("again", _bytes.AsMemory(0, largest));

        async Task<Key[]> FillAsync(int caller)
        {
            var random = new Random(caller);
            List<Key> keys = [];
            for (int refusals = 0, next = 0; refusals < 4;)
            {
                Key[] batch = [.. Enumerable.Range(0, Math.Max(1, 200_000 / largest)).Select(_ => (Key)$"{caller}:{next++}")];
                try
                {
                    await table.SetManyAsync([.. batch.Select(key => Entry(key, random.Next(largest / 4, largest + 1)))]);
                    keys.AddRange(batch);
                }
                catch (MemoryLimitException full)
                {
                    keys.AddRange(batch.Except(full.FailedKeys));
                    refusals++;
                }
            }

            return [.. keys];
        }
    }

    private static async Task<long> CountAsync(SiloProcess silo) =>
        Regex.Matches((await silo.GetAsync("/metrics")).Text, @"\ndistcuckoo_memory_(?:used|working)_bytes\S* (\d+)")
            is [var used, var working]
            ? Number(used) + Number(working)
            : throw new InvalidOperationException("The metrics lack the silo's memory.");

    /// <summary>Mapped files are left out, as the kernel drops their pages before it kills.</summary>
    private static async Task<long> PeakWhileAsync(SiloProcess silo, Task work)
    {
        long peak = 0;
        for (; !work.IsCompleted; await Task.Delay(2))
        {
            string status = await File.ReadAllTextAsync($"/proc/{silo.Process.Id}/status");
            peak = Math.Max(peak, Regex.Matches(status, @"Rss(?:Anon|Shmem):\s+(\d+) kB").Sum(Number) * 1024);
        }

        await work;
        return peak;
    }

    private static long Number(Match match) => long.Parse(match.Groups[1].ValueSpan, CultureInfo.InvariantCulture);

    private Task StepAsync(IDistCuckooClient table, Random random, int keys)
    {
        Key[] some = [.. Enumerable.Range(0, 500).Select(_ => (Key)$"k{random.Next(keys)}")];
        return random.Next(10) switch
        {
            < 4 => SetAsync(TimeSpan.FromMilliseconds(random.Next(1, 1 << random.Next(8, 20)))),
            < 8 => SetAsync(ttl: null),
            8 => table.DeleteManyAsync(some).AsTask(),
            _ => Task.WhenAll(some.Select(key => table.ExpireAsync(key, TimeSpan.FromSeconds(3)).AsTask())),
        };

        Task SetAsync(TimeSpan? ttl) => table.SetManyAsync([.. some.Select(key => Entry(key, Length()))], ttl).AsTask();

        int Length() => random.Next(1 << (random.Next(5000) == 0 ? 21 : random.Next(16)));
    }

    private KeyValuePair<Key, ReadOnlyMemory<byte>> Entry(Key key, int length) => new(key, _bytes.AsMemory(0, length));
}
