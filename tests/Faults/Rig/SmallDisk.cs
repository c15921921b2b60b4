namespace DistCuckoo.Faults.Rig;

/// <summary>A tmpfs for the database's tables, which can be made really full. It ends with the sandbox.</summary>
internal sealed class SmallDisk(string path)
{
    private const string Roomy = "size=16g";

    private string Filler => System.IO.Path.Combine(path, "filler");

    public static async Task<SmallDisk> MountAsync()
    {
        string folder = Directory.CreateTempSubdirectory("disk-").FullName;
        await ChildProcess.RunAsync("mount", "-t", "tmpfs", "-o", $"{Roomy},uid=65534,gid=65534,mode=700", "small", folder);
        return new SmallDisk(folder);
    }

    public string FolderOf(int port) => System.IO.Path.Combine(path, $"server-{port}");

    /// <summary>Makes an empty folder for the tables of the server on that port.</summary>
    public async Task<string> NewFolderAsync(int port)
    {
        await ChildProcess.RunAsync("sh", "-c", "rm -rf \"$0\" && install -d -o 65534 -g 65534 -m 700 \"$0\"", FolderOf(port));
        return FolderOf(port);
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
