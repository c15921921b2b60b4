using DistCuckoo.Client.Tests.Caching;
using DistCuckoo.Client.Tests.Calls;
using Xunit.Runner.InProc.SystemConsole;

// The limits of the thread pool and the heap belong to a whole process, so the tests of them start this program again.
return args switch
{
    [BlockedPoolProgram.Command, var gateways] => BlockedPoolProgram.Run(gateways),
    [FullHeapTests.Command, var gateways] => await FullHeapTests.RunChildAsync(gateways),
    _ => await ConsoleRunner.Run(args),
};
