namespace DistCuckoo.Connecting;

/// <summary>A connection's life, in order. It moves freely between the three states in which it has a link.</summary>
internal enum ConnectionState
{
    /// <summary>No gateway has greeted yet.</summary>
    Dialing,

    /// <summary>It is its silo's one connection, and its Orleans client is starting.</summary>
    Starting,

    Open,

    /// <summary>The silo answers, but its last map was stale, so another may know better.</summary>
    CutOff,

    /// <summary>A call got no answer, and a check is under way.</summary>
    Suspect,

    /// <summary>For good. Dialing the address again makes a new connection.</summary>
    Closed,
}

/// <summary>One dial of one address, and what came of it. Only <see cref="GatewayPool"/> changes it, under its lock.</summary>
/// <param name="address">What is dialed.</param>
/// <param name="previous">The last connection to that address, if any.</param>
internal sealed class Connection(GatewayAddress address, Connection? previous)
{
    private const int FirstPauseMilliseconds = 250;
    private const int LongestPauseMilliseconds = 8000;

    private readonly long _dialedAt = Environment.TickCount64;
    private readonly int _pause =
        previous is { Link: null } ? Math.Min(previous._pause * 2, LongestPauseMilliseconds) : FirstPauseMilliseconds;

    private volatile ConnectionState _state;

    public GatewayAddress Address => address;

    /// <summary>Set after the properties that belong to it, so that it can be read without the lock.</summary>
    public ConnectionState State
    {
        get => _state is not ConnectionState.Closed && Link is { Closed.IsCompleted: true } ? ConnectionState.Closed : _state;
        set => _state = value;
    }

    /// <summary>Known from <see cref="ConnectionState.Starting"/> on.</summary>
    public Greeting? Greeting { get; set; }

    /// <summary>There from <see cref="ConnectionState.Open"/> on.</summary>
    public GatewayLink? Link { get; set; }

    /// <summary>Why it never opened. Null too if its silo had a connection already.</summary>
    public DistCuckooException? Failure { get; set; }

    public bool TakesCalls => State is ConnectionState.Open or ConnectionState.CutOff;

    public bool HasSilo => State is not (ConnectionState.Dialing or ConnectionState.Closed);

    /// <summary>Whether a dial that nobody waits for may follow. The pause doubles with each dial that made no link.</summary>
    public bool HasRested => Environment.TickCount64 >= _dialedAt + _pause;
}
