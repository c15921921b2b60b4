using System.Buffers.Binary;
using Microsoft.Win32.SafeHandles;

namespace DistCuckoo.Storage.SqliteFiles;

/// <summary>
/// Checks that a database file and the write-ahead log beside it belong together. It must come before SQLite's first read,
/// which applies any log that it finds, to any file.
/// </summary>
internal static class WalPairing
{
    private const int WalHeaderBytes = 32;
    private const int FrameHeaderBytes = 24;
    private const int MaxPageBytes = 1 << 16;

    /// <summary>Null if all is well.</summary>
    public static string? FindProblem(OpenFile file, string walPath)
    {
        FileHeader? header = file.ReadHeader();
        byte[] walHeader = ReadWalHeader(walPath);
        string? problem = header is not { } found ? null
            : walHeader.Length == 0 ? WithoutWal(found, walPath)
            : Matches(found, ReadLoggedHeaders(walPath, walHeader)) ? null
            : $"{walPath} is left over from another file, and would change or ruin this one. "
                + "If this one is a backup, move that file and the -shm file away";

        // If either has changed meanwhile, another silo is at work on them, and has made this check.
        return header == file.ReadHeader() && walHeader.SequenceEqual(ReadWalHeader(walPath)) ? problem : null;
    }

    private static string? WithoutWal(FileHeader header, string walPath) => header is { UsesWal: true, Stamp.NeedsWal: true }
        ? $"its latest writes are in {walPath}, which is missing. The file was copied or moved without it, from a silo that "
            + "was running or had crashed. Put it there, or give those writes up with sqlite3 FILE 'PRAGMA application_id = 0'"
        : null;

    /// <summary>The file's header is one that a checkpoint has copied from the log, or is from just before the log.</summary>
    private static bool Matches(FileHeader file, List<FileHeader> logged) => (file, logged) switch
    {
        ({ UsesWal: false }, _) => false,
        (_, []) => true,
        _ when logged.Contains(file) => true,
        ({ Stamp: { } stamp }, [var first, ..]) => stamp.Next == first.Stamp || (stamp == first.Stamp && !file.IsFromBackup),
        (_, [var first, ..]) => first.Stamp is not { NeedsWal: false },
    };

    private static byte[] ReadWalHeader(string path)
    {
        using SafeFileHandle? wal = TryOpen(path);
        byte[] header = new byte[WalHeaderBytes];
        return wal is not null && RandomAccess.Read(wal, header, 0) == header.Length ? header : [];
    }

    /// <summary>
    /// From the log's copies of the first page. Frames count while they repeat the header's salt. One that is half written has
    /// the salt already, over a page of the log before, so only its checksum tells.
    /// </summary>
    private static List<FileHeader> ReadLoggedHeaders(string path, byte[] header)
    {
        using SafeFileHandle? wal = TryOpen(path);
        int pageBytes = (int)Math.Min(BinaryPrimitives.ReadUInt32BigEndian(header.AsSpan(8)), MaxPageBytes);
        bool isBigEndian = (header[3] & 1) == 1;
        ulong checksum = BinaryPrimitives.ReadUInt64BigEndian(header.AsSpan(24));
        byte[] frame = new byte[FrameHeaderBytes + pageBytes];
        List<FileHeader> headers = [];
        for (long at = WalHeaderBytes; wal is not null && RandomAccess.Read(wal, frame, at) == frame.Length; at += frame.Length)
        {
            ReadOnlySpan<byte> page = frame.AsSpan(FrameHeaderBytes);
            ulong stated = BinaryPrimitives.ReadUInt64BigEndian(frame.AsSpan(16));
            bool isFirstPage = BinaryPrimitives.ReadInt32BigEndian(frame) == 1;
            if (!frame.AsSpan(8, 8).SequenceEqual(header.AsSpan(16, 8))
                || (isFirstPage && stated != Sum(Sum(checksum, frame.AsSpan(0, 8), isBigEndian), page, isBigEndian)))
            {
                break;
            }

            if (isFirstPage && FileHeader.Parse(page) is { } logged)
            {
                headers.Add(logged);
            }

            checksum = stated;
        }

        return headers;
    }

    /// <summary>Carries the log's running checksum, which is two sums of 32 bits, over more bytes.</summary>
    private static ulong Sum(ulong checksum, ReadOnlySpan<byte> bytes, bool isBigEndian)
    {
        (uint high, uint low) = ((uint)(checksum >> 32), (uint)checksum);
        for (; bytes.Length >= 8; bytes = bytes[8..])
        {
            high += Word(bytes) + low;
            low += Word(bytes[4..]) + high;
        }

        return ((ulong)high << 32) | low;

        uint Word(ReadOnlySpan<byte> from) =>
            isBigEndian ? BinaryPrimitives.ReadUInt32BigEndian(from) : BinaryPrimitives.ReadUInt32LittleEndian(from);
    }

    /// <summary>SQLite keeps no lock on this file, so it is safe to open and close.</summary>
    private static SafeFileHandle? TryOpen(string path)
    {
        try
        {
            return File.OpenHandle(path, share: FileShare.ReadWrite | FileShare.Delete);
        }
        catch (FileNotFoundException)
        {
            return null;
        }
    }
}
