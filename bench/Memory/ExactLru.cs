namespace DistCuckoo.Bench.Memory;

/// <summary>Which keys a cache of a fixed size would hold if it always dropped the least recently used.</summary>
internal sealed class ExactLru(int capacity)
{
    private readonly Dictionary<int, LinkedListNode<int>> _nodes = [];
    private readonly LinkedList<int> _oldestFirst = new();

    /// <summary>Reads a batch, then stores the keys that were missing, as the silo's caller does. Returns the hits.</summary>
    public int Serve(int[] batch)
    {
        int[] missing = [.. batch.Where(key => !TryUse(key))];
        foreach (int key in missing.Where(key => !TryUse(key)))
        {
            _nodes[key] = _oldestFirst.AddLast(key);
            if (_nodes.Count > capacity)
            {
                _nodes.Remove(_oldestFirst.First!.Value);
                _oldestFirst.RemoveFirst();
            }
        }

        return batch.Length - missing.Length;
    }

    private bool TryUse(int key)
    {
        if (!_nodes.TryGetValue(key, out LinkedListNode<int>? node))
        {
            return false;
        }

        _oldestFirst.Remove(node);
        _oldestFirst.AddLast(node);
        return true;
    }
}
