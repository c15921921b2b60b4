namespace DistCuckoo.Faults.Rig;

/// <summary>A network namespace with one address, on a bridge in the sandbox, where the clients and the store are.</summary>
internal sealed class Host(string address) : IDisposable
{
    public const string Clients = "10.77.0.1";
    public const string Store = "10.77.0.2";

    /// <summary>The namespace has no name: it lasts as long as this process does.</summary>
    private readonly ChildProcess _holder = new(["unshare", "--net", "sh", "-c", "echo ready && exec sleep infinity"]);

    public string Address => address;

    /// <summary>Put before a command, this runs it on the host, as the same process.</summary>
    public string[] Enter => ["nsenter", $"--net=/proc/{_holder.Id}/ns/net"];

    public static Task CreateBridgeAsync() => ChildProcess.RunAsync(
        "sh",
        "-ec",
        $"""
        ip link set lo up
        ip link add hub address 02:00:00:00:00:01 type bridge
        ip address add {Clients}/24 dev hub
        ip address add {Store}/24 dev hub
        ip link set hub up
        """);

    public static async Task<Host> CreateAsync(int number)
    {
        var host = new Host($"10.77.0.{10 + number}");
        await Eventually.True(() => host._holder.Output.Contains("ready"));
        await ChildProcess.RunAsync(
            "sh",
            "-ec",
            $"ip link add port{number} type veth peer name eth0 netns {host._holder.Id}; ip link set port{number} master hub up");
        await host.RunAsync($"ip link set lo up; ip address add {host.Address}/24 dev eth0; ip link set eth0 up");
        return host;
    }

    /// <summary>Drops all packets to and from the addresses, silently, until <see cref="HealAsync"/>.</summary>
    public Task CutFromAsync(params IEnumerable<string> addresses) => RunAsync(
        $$"""
        nft -f - <<RULES
        table ip cut {
            chain inbound { type filter hook input priority 0; ip saddr { {{string.Join(',', addresses)}} } drop; }
            chain outbound { type filter hook postrouting priority 0; ip daddr { {{string.Join(',', addresses)}} } drop; }
        }
        RULES
        """);

    public Task HealAsync() => RunAsync("nft delete table ip cut");

    public void Dispose() => _holder.Dispose();

    private Task<string> RunAsync(string script) => ChildProcess.RunAsync([.. Enter, "sh", "-ec", script]);
}
