using System.Reflection;

namespace DistCuckoo.Faults.Simulation.Networking;

/// <summary>Implements an interface by one function.</summary>
#pragma warning disable CA1852 // The runtime derives from it.
internal class Proxy : DispatchProxy
#pragma warning restore CA1852
{
    private Func<MethodInfo, object[], object> _call;

    public static object Of(Type type, Func<MethodInfo, object[], object> call)
    {
        var proxy = (Proxy)Create(type, typeof(Proxy));
        proxy._call = call;
        return proxy;
    }

    protected override object Invoke(MethodInfo targetMethod, object[] args) => _call(targetMethod, args);
}
