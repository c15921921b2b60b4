using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using DistCuckoo.Cli.Certificates;
using DistCuckoo.Protocol;

namespace DistCuckoo.Silo.Tests.Network;

public sealed class TlsTests : SiloTest
{
    public TlsTests()
    {
        CertificateMaker.Write(Ours);
        CertificateMaker.Write(Theirs);
    }

    private string Ours => Folder.File("ours");

    private string Theirs => Folder.File("theirs");

    [Fact]
    public async Task Two_silos_and_a_client_work_together_over_mutual_TLS()
    {
        // Neither side has a key but its own.
        string silos = CopyOut("silos", $"{Ours}/ca.pem", $"{Ours}/silo.pem", $"{Ours}/silo.key");
        string clients = CopyOut("clients", $"{Ours}/ca.pem", $"{Ours}/client.pem", $"{Ours}/client.key");
        SiloProcess first = await StartSiloAsync("--tls", silos);
        await using IDistCuckooClient table = await Clients.ConnectAsync(first.Gateway, clients);
        await table.FillAsync(20_000);

        // A silo counts as serving only if it has answered the one that was asked.
        await StartSiloAsync("--tls", silos);
        await table.WaitForSilosAsync(2);
        Assert.Equal(0, await first.Process.TerminateAsync());
        await table.AssertFilledAsync(20_000);
    }

    [Fact]
    public async Task A_client_without_the_right_certificate_is_refused_and_told_why()
    {
        SiloProcess silo = await StartSiloAsync("--tls", Ours);
        string stranger = CopyOut("stranger", $"{Ours}/ca.pem", $"{Theirs}/client.pem", $"{Theirs}/client.key");

        await AssertRefusedAsync(silo, null, "the silo requires TLS, and this client has no certificate");
        await AssertRefusedAsync(silo, Theirs, "the silo's certificate is from another authority");
        await AssertRefusedAsync(silo, stranger, "the silo refused this client's certificate, which is from another authority");
        await Eventually.True(() => silo.Process.Output.Contains("is from another authority"));
        Assert.All(silo.Process.Lines(), line => Assert.Contains(": DistCuckoo[", line));
    }

    [Fact]
    public async Task An_authority_is_replaced_by_rolling_restarts_and_then_refused()
    {
        // Both issue through an intermediate, and the new one is no root itself.
        TestAuthority old = new("old root"), next = new("next", new TestAuthority("next root"));
        TestAuthority oldIssuer = new("old issuer", old), nextIssuer = new("next issuer", next);
        string[] steps =
        [
            oldIssuer.WriteFolder(Folder.File("old"), old),
            oldIssuer.WriteFolder(Folder.File("trusts both"), old, next),
            nextIssuer.WriteFolder(Folder.File("shows next"), old, next),
            nextIssuer.WriteFolder(Folder.File("next"), next),
        ];

        // Each step has a silo of the step before beside it, and a client of each.
        SiloProcess silo = await StartSiloAsync("--tls", steps[0]);
        for (int step = 1; step < steps.Length; step++)
        {
            await using IDistCuckooClient before = await Clients.ConnectAsync(silo.Gateway, steps[step - 1]);
            await using IDistCuckooClient after = await Clients.ConnectAsync(silo.Gateway, steps[step]);
            await before.FillAsync(100 * step);
            SiloProcess successor = await StartSiloAsync("--tls", steps[step]);
            await Task.WhenAll(before.WaitForSilosAsync(2), after.WaitForSilosAsync(2));
            await Task.WhenAll(before.AssertFilledAsync(100 * step), after.AssertFilledAsync(100 * step));
            Assert.Equal(0, await silo.Process.TerminateAsync());
            await Task.WhenAll(before.AssertFilledAsync(100 * step), after.AssertFilledAsync(100 * step));
            silo = successor;
        }

        await AssertRefusedAsync(silo, steps[1], "its ca.pem lacks this client's authority");
        await AssertRefusedAsync(silo, steps[0], "the silo's certificate is from another authority");
    }

    [Fact]
    public async Task A_client_with_certificates_does_not_fall_back_to_a_plain_silo() =>
        await AssertRefusedAsync(await StartSiloAsync(), Ours, "the silo does not use TLS");

    [Fact]
    public async Task Each_port_answers_only_the_certificates_meant_for_it()
    {
        SiloProcess silo = await StartSiloAsync("--tls", Ours);
        TlsIdentity client = TlsIdentity.Load(Ours, TlsIdentity.ClientName);

        Assert.True(await AnswersAsync(silo.Port, client, Greeting.Request.ToArray()));
        Assert.False(await AnswersAsync(silo.Port, null, Greeting.Request.ToArray()));

        // Orleans speaks first on the silo port.
        Assert.True(await AnswersAsync(silo.SiloPort, TlsIdentity.Load(Ours, TlsIdentity.SiloName), []));
        Assert.False(await AnswersAsync(silo.SiloPort, TlsIdentity.Load(Theirs, TlsIdentity.SiloName), []));
        Assert.False(await AnswersAsync(silo.SiloPort, null, []));
        Assert.False(await AnswersAsync(silo.SiloPort, client, []));
        await Eventually.True(() => silo.Process.Output.Contains($"{client.Certificate.Thumbprint} is not a silo's"));
        var wrongPort = await Assert.ThrowsAsync<DistCuckooException>(
            () => Clients.ConnectAsync($"127.0.0.1:{silo.SiloPort}", Ours));
        Assert.Contains("its port for other silos", wrongPort.Message);
        Assert.DoesNotContain("authority", wrongPort.Message);
    }

    [Fact]
    public async Task A_silo_does_not_start_on_a_client_certificate()
    {
        File.Copy($"{Ours}/client.pem", $"{Ours}/silo.pem", overwrite: true);
        File.Copy($"{Ours}/client.key", $"{Ours}/silo.key", overwrite: true);
        ChildProcess silo = NewSilo("--tls", Ours).Start().Process;
        Assert.Equal(2, await silo.WaitForExitAsync());
        Assert.Equal(["distcuckoo-silo: The certificate in silo.pem is not a silo's."], silo.Lines());
    }

    [Fact]
    public async Task A_silo_without_TLS_gets_no_shard_of_a_cluster_with_it_and_says_what_to_check()
    {
        SiloProcess member = await StartSiloAsync("--tls", Ours);
        SiloProcess plain = NewSilo("--lease", "3s").Start();
        await Eventually.True(() => plain.Process.Output.Contains($"must reach 127.0.0.1:{member.SiloPort}"));

        await using IDistCuckooClient table = await Clients.ConnectAsync(member.Gateway, Ours);
        await table.FillAsync(1000);
        Assert.All((await table.Admin.GetStatusAsync()).Shards, shard => Assert.Equal(member.Gateway, shard.Silo));
        Assert.False(await plain.IsReadyAsync());
        Assert.Equal(0, await plain.Process.TerminateAsync());
    }

    private static async Task AssertRefusedAsync(SiloProcess silo, string tls, string reason) =>
        Assert.Contains(
            reason, (await Assert.ThrowsAsync<DistCuckooException>(() => Clients.ConnectAsync(silo.Gateway, tls))).Message);

    /// <summary>Whether the port sends anything inside TLS to a peer that trusts it and shows this certificate.</summary>
    private async Task<bool> AnswersAsync(int port, TlsIdentity shown, byte[] request)
    {
        TlsIdentity trusted = TlsIdentity.Load(Ours, TlsIdentity.SiloName);
        using var socket = new TcpClient();
        await socket.ConnectAsync(IPAddress.Loopback, port);
        await using var stream = new SslStream(socket.GetStream());
        try
        {
            await stream.AuthenticateAsClientAsync(new SslClientAuthenticationOptions
            {
                TargetHost = "distcuckoo",
                ClientCertificateContext =
                    shown is null ? null : SslStreamCertificateContext.Create(shown.Certificate, null, true),
                RemoteCertificateValidationCallback = (_, peer, _, _) => trusted.Certificate.Equals(peer),
            });
            await stream.WriteAsync(request);
            return await stream.ReadAsync(new byte[1]).AsTask().WaitAsync(TimeSpan.FromSeconds(60)) > 0;
        }
        catch (Exception error) when (error is IOException or AuthenticationException)
        {
            return false;
        }
    }

    private string CopyOut(string name, params string[] files)
    {
        string folder = Directory.CreateDirectory(Folder.File(name)).FullName;
        Array.ForEach(files, file => File.Copy(file, Path.Combine(folder, Path.GetFileName(file))));
        return folder;
    }
}
