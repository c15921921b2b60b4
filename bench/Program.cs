using System.CommandLine;
using DistCuckoo.Bench.Paper;
using DistCuckoo.Bench.Table;

var root = new RootCommand("Benchmarks and experiments for DistCuckoo. Run them with -c Release.")
{
    PaperCommand.Create(),
    TableCommand.Create(),
};
return await root.Parse(args).InvokeAsync();
