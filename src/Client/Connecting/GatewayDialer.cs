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
    public async Task<(Stream Stream, Greeting Greeting)> DialAsync(GatewayAddress address, CancellationToken cancellationToken)
    {
        Stream stream = await OpenAsync(address, cancellationToken).ConfigureAwait(false);
        try
        {
            string? refusal = null;
            if (tls is not null)
            {
                string? distrust = null;
                var secure = new SslStream(stream);
                stream = secure;
                bool shown = await HandshakeAsync(
                    secure,
                    tls.Certificate,
                    silo => (distrust = tls.Distrust(silo, TlsIdentity.ServerUse)) is null,
                    cancellationToken).ConfigureAwait(false);
                refusal = distrust is not null ? $"the silo's certificate {distrust}"
                    : shown ? "the silo refused this client's certificate, which "
                        + (tls.Distrust(tls.Certificate, TlsIdentity.ClientUse)
                            ?? "is from an authority that the silo does not trust")
                    : null;
            }

            bool usable = stream is not SslStream { IsAuthenticated: false };
            if (usable && await GreetAsync(stream, cancellationToken).ConfigureAwait(false) is { } greeting)
            {
                return (stream, greeting);
            }

            refusal ??= await FindTlsMismatchAsync(address, cancellationToken).ConfigureAwait(false);
            throw refusal is null
                ? new ClusterUnavailableException(
                    $"{address}: the connection was closed, or the port is not a DistCuckoo gateway")
                : new DistCuckooException($"{address}: {refusal}");
        }
        catch
        {
            await stream.DisposeAsync().ConfigureAwait(false);
            throw;
        }
    }

    private static async Task<NetworkStream> OpenAsync(GatewayAddress address, CancellationToken cancellationToken)
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        try
        {
            await socket.ConnectAsync(address.Host, address.Port, cancellationToken).ConfigureAwait(false);
            return new NetworkStream(socket, ownsSocket: true);
        }
        catch (Exception error)
        {
            socket.Dispose();
            throw error is SocketException failed
                ? new ClusterUnavailableException($"{address}: {new SocketException((int)failed.SocketErrorCode).Message}")
                : new OperationCanceledException(cancellationToken);
        }
    }

    /// <summary>Returns whether the other side showed a certificate, and so speaks TLS.</summary>
    private static async Task<bool> HandshakeAsync(
        SslStream stream, X509Certificate2? own, Func<X509Certificate2, bool> trusts, CancellationToken cancellationToken)
    {
        bool shown = false;
        var options = new SslClientAuthenticationOptions
        {
            TargetHost = "distcuckoo",
            ClientCertificateContext = own is null ? null : SslStreamCertificateContext.Create(own, null, offline: true),
            RemoteCertificateValidationCallback = (_, peer, _, _) =>
                (shown = peer is not null) && trusts((X509Certificate2)peer!),
        };
        try
        {
            await stream.AuthenticateAsClientAsync(options, cancellationToken).ConfigureAwait(false);
        }
        catch (Exception error) when (error is AuthenticationException or IOException)
        {
            // The caller reads the result from the stream.
        }

        return shown;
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
    private async Task<string?> FindTlsMismatchAsync(GatewayAddress address, CancellationToken cancellationToken)
    {
        using NetworkStream stream = await OpenAsync(address, cancellationToken).ConfigureAwait(false);
        if (tls is not null)
        {
            return await GreetAsync(stream, cancellationToken).ConfigureAwait(false) is null
                ? null
                : "the silo does not use TLS, but this client was given certificates";
        }

        using var secure = new SslStream(stream);
        return await HandshakeAsync(secure, null, _ => false, cancellationToken).ConfigureAwait(false)
            ? "the silo requires TLS, and this client has no certificate (give it one with --tls DIR, or TlsDirectory in the SDK)"
            : null;
    }
}
