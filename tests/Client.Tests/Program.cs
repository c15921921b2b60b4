using DistCuckoo.Client.Tests.Caching;
using DistCuckoo.Client.Tests.Calls;
using DistCuckoo.Client.Tests.Connecting;
using DistCuckoo.Client.Tests.Hosting;
using Xunit.Runner.InProc.SystemConsole;

// The limits of the thread pool, the heap and the runtime belong to a whole process, so their tests start this program again.
return args switch
{
    [BlockedPoolProgram.Command, var gateways, var through] => BlockedPoolProgram.Run(gateways, through),
    [FullHeapTests.Command, var gateways] => await FullHeapTests.RunChildAsync(gateways),
    [NativeAotTests.Command, var gateways] => await NativeAotTests.RunChildAsync(gateways),
    [GuestTests.Command, var store] => await GuestTests.RunChildAsync(store),
    _ => await ConsoleRunner.Run(args),
};
