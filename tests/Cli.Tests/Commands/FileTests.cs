using System.Diagnostics;
using DistCuckoo.Cli.Certificates;
using DistCuckoo.Cli.Exporting;
using DistCuckoo.Protocol;

namespace DistCuckoo.Cli.Tests.Commands;

/// <summary>The files that the command writes.</summary>
public sealed class FileTests : IDisposable
{
    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    private readonly TempFolder _folder = new();

    [Fact]
    public void Certificates_are_trusted_for_their_roles_and_by_their_authority_only()
    {
        CertificateMaker.Write(_folder.File("ours"));
        CertificateMaker.Write(_folder.File("theirs"));
        var silo = TlsIdentity.Load(_folder.File("ours"), TlsIdentity.SiloName);
        var client = TlsIdentity.Load(_folder.File("ours"), TlsIdentity.ClientName);
        var stranger = TlsIdentity.Load(_folder.File("theirs"), TlsIdentity.ClientName);
        Assert.Null(client.Distrust(silo.Certificate, TlsIdentity.ServerUse));
        Assert.Null(silo.Distrust(silo.Certificate, TlsIdentity.ClientUse));
        Assert.Null(silo.Distrust(client.Certificate, TlsIdentity.ClientUse));
        Assert.Equal("is not a silo's", silo.Distrust(client.Certificate, TlsIdentity.ServerUse));
        Assert.Contains("another authority", silo.Distrust(stranger.Certificate, TlsIdentity.ClientUse));
        Assert.True(client.Certificate.NotBefore.ToUniversalTime() < DateTime.UtcNow.AddHours(-23));
        foreach (string name in (string[])["ca.key", "silo.key", "client.key"])
        {
            Assert.True(OperatingSystem.IsWindows() || File.GetUnixFileMode(_folder.File($"ours/{name}")) == OwnerOnly);
        }
    }

    [Fact]
    public async Task Certificates_never_overwrite_a_file_or_leave_half_a_set()
    {
        _folder.Write("client.key", "earlier");
        (await new CommandLine(null).RunAsync("certs", _folder.Path)).AssertFailed(2, "client.key' exists");
        Assert.Equal(["client.key"], _folder.Names());
        Assert.Equal("earlier", File.ReadAllText(_folder.File("client.key")));
    }

    [Theory]
    [InlineData(true, "later")]
    [InlineData(false, "earlier")]
    public void An_export_replaces_a_file_only_when_it_is_whole(bool whole, string content)
    {
        string path = _folder.Write("backup", "earlier");
        using (var file = ExportFile.Open(path))
        {
            file.Stream.Write("later"u8);
            Assert.Equal("earlier", File.ReadAllText(path));
            if (whole)
            {
                file.Commit();
            }
        }

        Assert.Equal(["backup"], _folder.Names());
        Assert.Equal(content, File.ReadAllText(path));
    }

    [Fact]
    public void An_export_keeps_a_link_and_its_target_private()
    {
        if (OperatingSystem.IsWindows())
        {
            Assert.Skip("Links and modes are Unix's.");
            return;
        }

        string target = _folder.Write("target", "");
        File.SetUnixFileMode(target, OwnerOnly);
        File.CreateSymbolicLink(_folder.File("link"), "target");
        using (var file = ExportFile.Open(_folder.File("link")))
        {
            file.Stream.Write("later"u8);
            Assert.Equal(0, new FileInfo(target).Length);
            file.Commit();
        }

        Assert.Equal("target", new FileInfo(_folder.File("link")).LinkTarget);
        Assert.Equal(("later", OwnerOnly), (File.ReadAllText(target), File.GetUnixFileMode(target)));
    }

    [Fact]
    public void A_new_export_is_private_and_a_replaced_one_keeps_bits_that_the_umask_would_clear()
    {
        if (OperatingSystem.IsWindows())
        {
            Assert.Skip("Modes are Unix's.");
            return;
        }

        string path = _folder.File("backup");
        Export(path);
        Assert.Equal(OwnerOnly, File.GetUnixFileMode(path));
        const UnixFileMode Shared = OwnerOnly | UnixFileMode.GroupWrite | UnixFileMode.OtherWrite;
        File.SetUnixFileMode(path, Shared);
        Export(path);
        Assert.Equal(Shared, File.GetUnixFileMode(path));
    }

    [Fact]
    [Trait("Suite", "Slow")]
    public void An_export_by_root_leaves_a_file_with_its_owner()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux() && Environment.IsPrivilegedProcess, "Only root can give a file away.");
        string path = _folder.Write("backup", "earlier");
        Run("chown", "1234:5678", path);
        Run("chmod", "640", path);
        Export(path);
        Assert.Equal("1234:5678 640 5\n", Run("stat", "--format=%u:%g %a %s", path));

        static string Run(string program, params string[] arguments)
        {
            using var process = Process.Start(new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true });
            return process.StandardOutput.ReadToEnd();
        }
    }

    public void Dispose() => _folder.Dispose();

    private static void Export(string path)
    {
        using var file = ExportFile.Open(path);
        file.Stream.Write("later"u8);
        file.Commit();
    }
}
