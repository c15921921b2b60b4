using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;

namespace DistCuckoo.Connecting;

/// <summary>
/// Opens a connection to a gateway and exchanges the <see cref="Greeting"/>, or says why that failed. It speaks TLS through
/// <see cref="SslStream"/> because Orleans's TLS package would bring the Orleans server into every service.
/// </summary>
internal sealed class GatewayDialer(TlsIdentity? tls)
{
    /// <exception cref="ClusterUnavailableException">The gateway cannot be reached.</exception>
    /// <exception cref="DistCuckooException">It and this client disagree about TLS.</exception>
    public async Task<(Stream Stream, Greeting Greeting)> DialAsync(IPEndPoint endpoint, CancellationToken cancellationToken)
    {
        try
        {
            return await DialOnceAsync(endpoint, cancellationToken).ConfigureAwait(false);
        }
        catch (DistCuckooException error) when (error is not ClusterUnavailableException)
        {
            // A silo that stops during the handshake closes just as one that refuses does, and a refusal ends all retries.
            return await DialOnceAsync(endpoint, cancellationToken).ConfigureAwait(false);
        }
    }

    private async Task<(Stream Stream, Greeting Greeting)> DialOnceAsync(IPEndPoint endpoint, CancellationToken cancellationToken)
    {
        Stream stream = await OpenAsync(endpoint, cancellationToken).ConfigureAwait(false);
        try
        {
            string? refusal = null;
            if (tls is not null)
            {
                var secure = new SslStream(stream);
                stream = secure;
                refusal = await HandshakeAsync(secure, cancellationToken).ConfigureAwait(false);
            }

            bool usable = stream is not SslStream { IsAuthenticated: false };
            if (usable && await GreetAsync(stream, cancellationToken).ConfigureAwait(false) is { } greeting)
            {
                return (stream, greeting);
            }

            refusal ??= await FindTlsMismatchAsync(endpoint, cancellationToken).ConfigureAwait(false);
            throw refusal is null
                ? new ClusterUnavailableException("the connection was closed, or the port is not a DistCuckoo gateway")
                : new DistCuckooException(refusal);
        }
        catch
        {
            await stream.DisposeAsync().ConfigureAwait(false);
            throw;
        }
    }

    private static async Task<NetworkStream> OpenAsync(IPEndPoint endpoint, CancellationToken cancellationToken)
    {
        Socket? socket = null;
        try
        {
            socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
            await socket.ConnectAsync(endpoint, cancellationToken).ConfigureAwait(false);
            return new NetworkStream(socket, ownsSocket: true);
        }
        catch (Exception error)
        {
            socket?.Dispose();
            cancellationToken.ThrowIfCancellationRequested();
            throw new ClusterUnavailableException(
                error is SocketException failed ? new SocketException((int)failed.SocketErrorCode).Message : error.Message);
        }
    }

    /// <summary>Returns what it means if no greeting follows, or null if the other side does not speak TLS.</summary>
    private async Task<string?> HandshakeAsync(SslStream stream, CancellationToken cancellationToken)
    {
        string? refusal = null;
        var options = new SslClientAuthenticationOptions
        {
            TargetHost = TlsIdentity.HostName,
            CertificateChainPolicy = TlsIdentity.OfflinePolicy(),
            RemoteCertificateValidationCallback = (_, peer, chain, _) => peer is X509Certificate2 silo && Trusts(silo, chain),
        };
        tls?.ShowIn(options);
        try
        {
            await stream.AuthenticateAsClientAsync(options, cancellationToken).ConfigureAwait(false);
        }
        catch (Exception error) when (error is AuthenticationException or IOException)
        {
            // The caller reads the result from the stream.
        }

        return refusal;

        bool Trusts(X509Certificate2 silo, X509Chain? chain)
        {
            if (tls is null)
            {
                refusal = "the silo requires TLS, and this client has no certificate "
                    + "(give it one with --tls DIR, or TlsDirectory in the SDK)";
                return false;
            }

            string? distrust = tls.Distrust(silo, TlsIdentity.ServerUse, chain);
            refusal = distrust is null ? WhyRefused(tls, silo) : $"the silo's certificate {distrust}";
            return distrust is null;
        }
    }

    /// <summary>A silo gives no reason, so this works it out. Every silo trusts the authority of its own certificate.</summary>
    private static string WhyRefused(TlsIdentity own, X509Certificate2 silo)
    {
        const string WrongPort = "this is its port for other silos, and not its gateway (--port, 30000 by default)";
        return own.Distrust(own.Certificate, TlsIdentity.ClientUse) is { } distrust
            ? $"the silo refused this client's certificate, which {distrust}"
            : own.Certificate.Issuer == silo.Issuer
                ? $"the silo closed on a good certificate: {WrongPort}"
                : $"the silo refused this client's certificate: its ca.pem lacks this client's authority, or {WrongPort}";
    }

    private static async Task<Greeting?> GreetAsync(Stream stream, CancellationToken cancellationToken)
    {
        try
        {
            await stream.WriteAsync(Greeting.Request.ToArray(), cancellationToken).ConfigureAwait(false);

            // The gateway sends nothing more until the client does, so reading ahead takes no byte of Orleans's.
            byte[] line = new byte[Greeting.MaxBytes];
            for (int length = 0, read;
                (read = await stream.ReadAsync(line.AsMemory(length), cancellationToken).ConfigureAwait(false)) > 0;)
            {
                length += read;
                if (line[length - 1] == '\n' || length == line.Length)
                {
                    return Greeting.Parse(line.AsSpan(0, length - 1));
                }
            }
        }
        catch (Exception error) when (error is IOException or AuthenticationException)
        {
            // A reset says no more than a close does.
        }

        return null;
    }

    /// <summary>A gateway just closes on a client that speaks the wrong way, so this tries the other way to find out.</summary>
    private async Task<string?> FindTlsMismatchAsync(IPEndPoint endpoint, CancellationToken cancellationToken)
    {
        using NetworkStream stream = await OpenAsync(endpoint, cancellationToken).ConfigureAwait(false);
        if (tls is not null)
        {
            return await GreetAsync(stream, cancellationToken).ConfigureAwait(false) is null
                ? null
                : "the silo does not use TLS, but this client was given certificates";
        }

        using var secure = new SslStream(stream);
        return await HandshakeAsync(secure, cancellationToken).ConfigureAwait(false);
    }
}
