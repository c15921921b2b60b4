using System.Reflection;

namespace DistCuckoo.Faults.Simulation.Networking;

/// <summary>Turns what a grain's method returns into a plain task, and back.</summary>
internal abstract class GrainMethod
{
    private static readonly Dictionary<MethodInfo, GrainMethod> Known = [];

    public static GrainMethod Of(MethodInfo method) => Known.GetValueOrDefault(method)
        ?? (Known[method] = (GrainMethod)Activator.CreateInstance(
            typeof(Returning<>).MakeGenericType(method.ReturnType.GenericTypeArguments.SingleOrDefault() ?? typeof(object)),
            method));

    public abstract Task<object?> InvokeAsync(object grain, object[] arguments);

    public abstract object Return(Task<object?> reply);

    private sealed class Returning<T>(MethodInfo method) : GrainMethod
    {
        public override async Task<object?> InvokeAsync(object grain, object[] arguments)
        {
            switch (method.Invoke(grain, BindingFlags.DoNotWrapExceptions, null, arguments, null))
            {
                case ValueTask<T> answer:
                    return await answer;
                case Task<T> answer:
                    return await answer;
                case var done:
                    await (Task)done;
                    return null;
            }
        }

        public override object Return(Task<object?> reply) =>
            method.ReturnType.IsValueType ? new ValueTask<T>(CastAsync(reply)) : CastAsync(reply);

        private static async Task<T> CastAsync(Task<object?> reply) => (T)await reply;
    }
}
