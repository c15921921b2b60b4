using System.CommandLine;
using DistCuckoo.Bench.Cluster;
using DistCuckoo.Bench.Cluster.Servers;
using DistCuckoo.Bench.Memory;
using DistCuckoo.Bench.Paper;
using DistCuckoo.Bench.Table;

var root = new RootCommand("Benchmarks and experiments for DistCuckoo. Run them with -c Release.")
{
    PaperCommand.Create(),
    TableCommand.Create(),
    ClusterCommand.Create(),
    RollingCommand.Create(),
    ExpiryCommand.Create(),
    EvictionCommand.Create(),
    EmptyOrleansServer.CreateCommand(),
};
return await root.Parse(args).InvokeAsync();
