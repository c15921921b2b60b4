using DistCuckoo.Errors;

namespace DistCuckoo.Batching;

/// <summary>Whoever waits for operations of a frame: a single call, or a batch that tells them apart by index.</summary>
internal interface IResultSink
{
    void Complete(int index, in OperationResult result);

    void Fail(int index, Failure failure);
}
