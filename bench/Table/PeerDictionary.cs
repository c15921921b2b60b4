using System.IO.Hashing;
using System.Runtime.InteropServices;

namespace DistCuckoo.Bench.Table;

/// <summary>Dictionary&lt;byte[], byte[]&gt; used well: the table's hash, lookups by span, one probe per write.</summary>
internal sealed class PeerDictionary(int capacity = 0)
{
    private readonly Dictionary<byte[], byte[]>.AlternateLookup<ReadOnlySpan<byte>> _lookup =
        new Dictionary<byte[], byte[]>(capacity, new Comparer()).GetAlternateLookup<ReadOnlySpan<byte>>();

    public int Count => _lookup.Dictionary.Count;

    public bool TryGetValue(ReadOnlySpan<byte> key, out byte[]? value) => _lookup.TryGetValue(key, out value);

    public void Set(ReadOnlySpan<byte> key, ReadOnlySpan<byte> value)
    {
        ref byte[]? stored = ref CollectionsMarshal.GetValueRefOrAddDefault(_lookup, key, out _);
        if (stored?.Length == value.Length)
        {
            value.CopyTo(stored);
        }
        else
        {
            stored = value.ToArray();
        }
    }

    public void Set(long id)
    {
        Span<byte> value = stackalloc byte[Workload.ValueBytes];
        Workload.Write(value, id);
        Set(value[..Workload.KeyBytes], value);
    }

    private sealed class Comparer : IEqualityComparer<byte[]>, IAlternateEqualityComparer<ReadOnlySpan<byte>, byte[]>
    {
        public bool Equals(byte[]? x, byte[]? y) => x.AsSpan().SequenceEqual(y);

        public bool Equals(ReadOnlySpan<byte> alternate, byte[] other) => alternate.SequenceEqual(other);

        public int GetHashCode(byte[] obj) => GetHashCode(obj.AsSpan());

        public int GetHashCode(ReadOnlySpan<byte> alternate) => (int)XxHash3.HashToUInt64(alternate, Workload.Seed);

        public byte[] Create(ReadOnlySpan<byte> alternate) => alternate.ToArray();
    }
}
