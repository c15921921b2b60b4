namespace DistCuckoo.Faults.Rig;

/// <summary>A tmpfs for the database's tables, which can be made really full. It ends with the sandbox.</summary>
internal sealed class SmallDisk(string path)
{
    private const string Roomy = "size=16g";

    public string Path => path;

    private string Filler => System.IO.Path.Combine(path, "filler");

    public static async Task<SmallDisk> MountAsync()
    {
        var disk = new SmallDisk(Directory.CreateTempSubdirectory("disk-").FullName);
        await ChildProcess.RunAsync("mount", "-t", "tmpfs", "-o", $"{Roomy},uid=65534,gid=65534,mode=700", "small", disk.Path);
        return disk;
    }

    /// <summary>Shrinks it to a little more than it holds, and takes up the rest.</summary>
    public async Task FillAsync()
    {
        var drive = new DriveInfo(path);
        await ChildProcess.RunAsync("mount", "-o", $"remount,size={drive.TotalSize - drive.TotalFreeSpace + (64 << 20)}", path);
        using var fill = new ChildProcess(["dd", "if=/dev/zero", $"of={Filler}", "bs=1M"]);
        await fill.WaitForExitAsync();
    }

    public Task FreeAsync()
    {
        File.Delete(Filler);
        return ChildProcess.RunAsync("mount", "-o", $"remount,{Roomy}", path);
    }
}
