namespace DistCuckoo.Bench.Table;

/// <summary>Keys or values of one width, laid end to end in the order of their use.</summary>
internal sealed class Column
{
    private readonly byte[] _bytes;
    private readonly ReadOnlyMemory<byte>[] _items;
    private readonly int _width;

    public Column(int count, int width, Func<int, long> id)
    {
        _width = width;
        _bytes = new byte[count * width];
        _items = new ReadOnlyMemory<byte>[count];
        for (int i = 0; i < count; i++)
        {
            Workload.Write(_bytes.AsSpan(i * width), id(i));
            _items[i] = _bytes.AsMemory(i * width, width);
        }
    }

    public int Count => _items.Length;

    public ReadOnlySpan<byte> Bytes(Range range) => _bytes.AsSpan((range.Start.Value * _width)..(range.End.Value * _width));

    public ReadOnlySpan<ReadOnlyMemory<byte>> Items(Range range) => _items.AsSpan(range);

    public long SumOfIds(Range range) => _items[range].Sum(item => Workload.IdOf(item.Span));
}
