using System.Runtime.CompilerServices;

namespace DistCuckoo.Cli.Reading;

/// <summary>What was decided about a file that the user should know, above all each thing that is not taken as data.</summary>
internal sealed class Notes
{
    private readonly HashSet<string> _given = [];
    private readonly List<string> _waiting = [];

    /// <summary>Adds a note once, however many rows give cause for it: the wording at the call tells notes apart.</summary>
    public void Add(string note, [CallerArgumentExpression(nameof(note))] string wording = "")
    {
        lock (_given)
        {
            if (_given.Add(wording))
            {
                _waiting.Add(note);
            }
        }
    }

    /// <summary>Returns the notes since the last call. Another thread may be reading rows meanwhile.</summary>
    public List<string> Take()
    {
        lock (_given)
        {
            List<string> taken = [.. _waiting];
            _waiting.Clear();
            return taken;
        }
    }
}
