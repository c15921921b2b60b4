using System.CommandLine;
using System.Text.RegularExpressions;
using DistCuckoo.Silo.Configuration;

namespace DistCuckoo.Silo.Tests.Settings;

public sealed class SettingsTests : SiloTest
{
    [Fact]
    public async Task A_flag_beats_a_variable_which_beats_the_file()
    {
        (int port, int siloPort) = (FreePort.Next(), FreePort.Next());
        await File.WriteAllTextAsync(
            Folder.File("distcuckoo.json"),
            $$"""
            {
              // Names may be spelled in any of the usual ways.
              "port": {{port}}, "SiloPort": {{siloPort}}, "http_port": 0,
              "shards": 3, "max-memory": "100MiB",
            }
            """);
        ChildProcess silo = Own(new ChildProcess(
            ["dotnet", Repository.SiloProgram, "--shards", "7"],
            new Dictionary<string, string> { ["DISTCUCKOO_SHARDS"] = "5", ["DISTCUCKOO_MAX_MEMORY"] = "200MiB" },
            Folder.Path));
        await Eventually.True(() => silo.HasExited || silo.Output.Contains("is serving"), seconds: 120);

        await using IDistCuckooClient table = await Clients.ConnectAsync($"127.0.0.1:{port}");
        ClusterStatus status = await table.Admin.GetStatusAsync();
        Assert.Equal(7, status.Shards.Count);
        Assert.Equal(200L << 20, Assert.Single(status.Silos).MaxBytes);
        Assert.True(File.Exists(Folder.File("data/distcuckoo.db")));
    }

    [Fact]
    public void With_no_settings_the_silo_stays_on_loopback()
    {
        SiloSettings settings = Read();
        Assert.Equal(
            ("127.0.0.1:30000", "127.0.0.1", 11111, 8080),
            (settings.Name, settings.Bound.ToString(), settings.SiloPort, settings.HttpPort));
    }

    [Fact]
    public void The_variables_that_kubernetes_sets_for_a_service_are_no_settings()
    {
        var command = new Command("silo");
        Setting.AddAllTo(command);
        SiloSettings settings = SiloSettings.From(new SettingValues(
            command.Parse([]), name => name.EndsWith("_PORT", StringComparison.Ordinal) ? "tcp://127.0.0.1:1" : null));
        Assert.Equal((30000, 11111, 8080), (settings.GatewayPort, settings.SiloPort, settings.HttpPort));
    }

    [Theory]
    [InlineData(1024, 8L << 30, 384, 64)]
    [InlineData(4096, 8L << 30, 2864, 358)]
    [InlineData(1 << 20, 8L << 30, 10_000, 1250)]
    [InlineData(1 << 20, 192 << 20, 768, 96)]
    public void The_default_number_of_connections_fits_the_machine(long descriptors, long memory, int clients, int side)
    {
        var budget = ConnectionBudget.Choose(null, descriptors, memory);
        Assert.Equal((clients, side), (budget.Clients, budget.Side));
        Assert.Equal(budget, ConnectionBudget.Choose(clients, descriptors, memory));
        var error = Assert.Throws<SettingsException>(() => ConnectionBudget.Choose((int)descriptors, descriptors, memory));
        Assert.Contains("ulimit -n", error.Message);
    }

    [Theory]
    [InlineData("--advertise", "192.0.2.1")]
    [InlineData("--bind", "0.0.0.0")]
    public void Another_address_needs_tls_or_insecure(string flag, string address)
    {
        Assert.Contains("--insecure", Assert.Throws<SettingsException>(() => Read(flag, address)).Message);
        Assert.Throws<SettingsException>(() => Read(flag, address, "--insecure", "false"));
        Assert.Equal(address, Read(flag, address, "--insecure").Bound.ToString());
    }

    [Theory]
    [InlineData("4GiB", 4L << 30)]
    [InlineData("4g", 4L << 30)]
    [InlineData("512Mi", 512L << 20)]
    [InlineData("1.5 GB", 1_500_000_000)]
    [InlineData("2000000", 2_000_000)]
    public void Sizes_are_read_as_people_write_them(string text, long bytes) =>
        Assert.Equal(bytes, OptionsOf(Read("--max-memory", text)).MaxMemoryBytes);

    [Theory]
    [InlineData("--max-memory 1GiB", 256, 4_000_000)]
    [InlineData("--max-memory 32GiB", 1024, 16_000_000)]
    [InlineData("--max-memory 1TiB", 2048, 32_000_000)]
    [InlineData("--max-memory 32GiB --split-bytes 1MiB --split-keys 100", 1, 100)]
    public void The_split_size_follows_the_memory_limit_unless_it_is_given(string flags, long mebibytes, long keys)
    {
        DistCuckooOptions options = OptionsOf(Read(flags.Split(' ')));

        Assert.Equal((mebibytes << 20, keys), (options.SplitBytes, options.SplitKeys));
    }

    [Theory]
    [InlineData("500ms", 0.5)]
    [InlineData("7", 7)]
    [InlineData("1.5m", 90)]
    [InlineData("1h", 3600)]
    public void Times_are_read_as_people_write_them(string text, double seconds) =>
        Assert.Equal(seconds, OptionsOf(Read("--drain-timeout", text)).DrainTimeout.TotalSeconds);

    [Fact]
    public void The_load_the_algorithm_and_the_prefixes_to_evict_are_read()
    {
        DistCuckooOptions options =
            OptionsOf(Read("--load", "0.999", "--algorithm", "Advanced", "--evict", "", "--evict", "[a, b"));

        Assert.Equal((0.999, Table.InsertionAlgorithm.Advanced), (options.Load, options.Algorithm));
        Assert.Equal(["", "[a, b"], options.EvictPrefixes);
        Assert.Null(OptionsOf(Read()).EvictPrefixes);
        Assert.Empty(OptionsOf(Read("--no-evict")).EvictPrefixes);
        Assert.Equal(["a,b"], FromVariable("a,b"));
        Assert.Equal(["a", ""], FromVariable("""["a", ""]"""));
        Assert.Contains("DISTCUCKOO_EVICT", Assert.Throws<SettingsException>(() => FromVariable("[1]")).Message);

        static string[] FromVariable(string text)
        {
            var command = new Command("silo");
            Setting.AddAllTo(command);
            return new SettingValues(command.Parse([]), name => name == Setting.Evict.Variable ? text : null).List(Setting.Evict);
        }
    }

    [Theory]
    [InlineData("--load 1")]
    [InlineData("--load NaN")]
    [InlineData("--algorithm randomwalk")]
    [InlineData("--evict a --no-evict")]
    public void A_table_that_cannot_be_built_is_refused_by_its_flag(string flags) =>
        Assert.Contains(flags.Split(' ')[0], Assert.Throws<SettingsException>(() => Read(flags.Split(' '))).Message);

    [Fact]
    public void The_operators_page_lists_every_option_and_no_other()
    {
        string page = File.ReadAllText(Path.Combine(Repository.Root, "docs", "operations.md"));
        Assert.Equal(
            Setting.All.Select(setting => setting.Flag),
            Regex.Matches(page, @"^\| `(--[a-z-]+)[ A-Z:\\|]*` \|", RegexOptions.Multiline).Select(row => row.Groups[1].Value));
    }

    private static SiloSettings Read(params string[] flags)
    {
        var command = new Command("silo");
        Setting.AddAllTo(command);
        return SiloSettings.From(new SettingValues(command.Parse(flags), _ => null));
    }

    private static DistCuckooOptions OptionsOf(SiloSettings settings)
    {
        var options = new DistCuckooOptions();
        settings.Apply(options);
        return options;
    }
}
