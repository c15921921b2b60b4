using System.Net.Sockets;
using System.Text;

namespace DistCuckoo.Faults.Rig;

internal enum TrapKind
{
    /// <summary>The request arrives, and the connection breaks in place of the reply.</summary>
    LoseReply,

    /// <summary>The request stays in the network, to arrive long after its sender has given up.</summary>
    HoldRequest,
}

/// <summary>What a <see cref="TcpProxy"/> does to one connection, from a marked request on.</summary>
internal sealed class Trap(string marker, TrapKind kind)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);

    private readonly byte[] _marker = Encoding.UTF8.GetBytes(marker);
    private readonly List<byte> _held = [];
    private readonly TaskCompletionSource _sprung = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource _done = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private Socket? _caller;
    private Socket? _server;
    private volatile bool _swallowsReplies = kind == TrapKind.LoseReply;

    /// <summary>Completes when the proxy may close the connection.</summary>
    public Task Done => _done.Task;

    /// <summary>
    /// Returns false if the call ends without passing here. On a starved machine a lease or a link can lapse by itself, and
    /// the request then takes another way.
    /// </summary>
    public async Task<bool> CatchesAsync(Task call)
    {
        await Task.WhenAny(_sprung.Task, call);
        return _sprung.Task.IsCompleted;
    }

    public Task WaitForReplyAsync() => Done.WaitAsync(Patience);

    /// <summary>Breaks the sender's side. The receiver's side stays open.</summary>
    public void HangUp() => _caller.Dispose();

    /// <summary>Lets the held request arrive, and waits until the receiver has dealt with it.</summary>
    public async Task DeliverAsync()
    {
        _swallowsReplies = true;
        if (!Done.IsCompleted)
        {
            await _server.SendAsync(_held.ToArray());
            await WaitForReplyAsync();
        }
    }

    public bool TrySpring(ReadOnlySpan<byte> request, Socket caller, Socket server)
    {
        if (request.IndexOf(_marker) < 0 || Interlocked.CompareExchange(ref _caller, caller, null) is not null)
        {
            return false;
        }

        _server = server;
        return true;
    }

    /// <summary>Returns whether the bytes are kept from the receiver.</summary>
    public bool TakeRequest(ReadOnlySpan<byte> bytes)
    {
        _held.AddRange(bytes);
        _sprung.TrySetResult();
        return kind == TrapKind.HoldRequest;
    }

    /// <summary>Keeps every reply from the sender, and breaks the connection at the one that is waited for.</summary>
    public bool TakeReply()
    {
        if (_swallowsReplies)
        {
            End();
        }

        return true;
    }

    public void End()
    {
        HangUp();
        _done.TrySetResult();
    }
}
