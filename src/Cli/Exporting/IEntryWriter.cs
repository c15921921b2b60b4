namespace DistCuckoo.Cli.Exporting;

/// <summary>Writes entries in one format, which <c>import</c> reads back the same.</summary>
internal interface IEntryWriter : IDisposable
{
    /// <summary>How an expiry is written, from a time in UTC.</summary>
    const string TimeFormat = "yyyy-MM-dd'T'HH:mm:ss.fff'Z'";

    /// <exception cref="CommandException">The format cannot hold this entry.</exception>
    void Write(in TableEntry entry);

    void Flush();
}
