namespace DistCuckoo.Storage.SqliteFiles;

/// <summary>
/// Notices when the files that a connection has open are no longer the ones that the next start would open. SQLite goes on
/// writing to a deleted file, and reports success.
/// </summary>
/// <param name="path">The database, as the user named it.</param>
/// <param name="resolvedPath">The same without symbolic links, beside which SQLite keeps its other two files.</param>
/// <param name="file">The open database.</param>
internal sealed class FileWatch(string path, string resolvedPath, OpenFile? file)
{
    /// <summary>Further than other silos get between two of this one's commits, and nearer than another store's stamp.</summary>
    private const int MostSteps = 1 << 16;

    private readonly FileIdentity[] _files = [new(path), new(resolvedPath + "-wal"), new(resolvedPath + "-shm")];
    private FileHeader? _header = file?.ReadHeader();
    private volatile bool _isOverwritten;

    /// <summary>Whether other contents were copied into the same file. Nothing may be written to it then.</summary>
    public bool IsOverwritten => _isOverwritten;

    /// <summary>Null if all is well.</summary>
    public string? FindChange()
    {
        foreach (FileIdentity identity in _files)
        {
            if (identity.FindChange() is { } change)
            {
                return change + " while the silo had it open. Move it back, or restart the silo";
            }
        }

        return _isOverwritten ? "another file was copied over it while the silo had it open. Restart the silo" : null;
    }

    /// <summary>Hold the writer's lock.</summary>
    public void CheckContents()
    {
        FileHeader? now = file?.ReadHeader();
        if (now != _header && !_isOverwritten)
        {
            _isOverwritten = now is not { UsesWal: true } header || header.SchemaChanges < _header?.SchemaChanges
                || (_header?.Stamp is { } earlier && !(header.Stamp?.Since(earlier) < MostSteps));
            _header = now;
        }
    }
}
