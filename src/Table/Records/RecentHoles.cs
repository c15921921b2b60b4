using System.Runtime.CompilerServices;

namespace DistCuckoo.Table.Records;

/// <summary>
/// The places of some small records that died lately, by size. A table whose keys come and go refills them,
/// and so leaves little for compaction to do.
/// </summary>
internal sealed class RecentHoles
{
    private const int LargestSize = 512, MostPerSize = 256;

    private Stack<(Chunk Chunk, int Offset)>?[] _bySize = [];

    public long AllocatedBytes { get; private set; }

    public void Add(Chunk chunk, int offset, int size)
    {
        if (size > LargestSize || chunk.IsSealed)
        {
            return;
        }

        int index = size / Record.Alignment;
        if (index >= _bySize.Length)
        {
            Array.Resize(ref _bySize, index + 1);
        }

        Stack<(Chunk, int)> holes = _bySize[index] ??= new();
        if (holes.Count < MostPerSize)
        {
            int before = holes.Capacity;
            holes.Push((chunk, offset));
            AllocatedBytes += (holes.Capacity - before) * Unsafe.SizeOf<(Chunk, int)>();
        }
    }

    public bool TryTake(int size, out (Chunk Chunk, int Offset) hole)
    {
        int index = size / Record.Alignment;
        Stack<(Chunk, int)>? holes = index < _bySize.Length ? _bySize[index] : null;
        while (holes is not null && holes.TryPop(out hole))
        {
            if (!hole.Chunk.IsSealed)
            {
                return true;
            }
        }

        hole = default;
        return false;
    }

    public void Clear() => (_bySize, AllocatedBytes) = ([], 0);
}
