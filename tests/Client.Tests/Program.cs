using DistCuckoo.Client.Tests.Caching;
using Xunit.Runner.InProc.SystemConsole;

// The thread pool's limits belong to a whole process, so the tests of them start this program again.
return args is [BlockedPoolProgram.Command, var gateways]
    ? BlockedPoolProgram.Run(gateways)
    : await ConsoleRunner.Run(args);
