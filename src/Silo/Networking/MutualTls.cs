using System.Net.Security;
using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Protocol;
using Microsoft.AspNetCore.Connections;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Orleans.Configuration;
using Orleans.Connections.Security;

namespace DistCuckoo.Silo.Networking;

/// <summary>Puts Orleans's TLS on all three kinds of connection. Only a silo's certificate opens the silo port.</summary>
internal static partial class MutualTls
{
    public static void Require(ISiloBuilder silo, TlsIdentity identity) =>
        silo.Services.AddOptions<SiloConnectionOptions>().Configure<ILoggerFactory>((connections, loggers) =>
        {
            ILogger logger = loggers.CreateLogger(SiloLog.Category);
            TlsOptions clients = Options(identity, TlsIdentity.ClientUse, logger);
            TlsOptions silos = Options(identity, TlsIdentity.ServerUse, logger);
            connections.ConfigureGatewayInboundConnection(gateway => gateway.UseServerTls(clients));
            connections.ConfigureSiloInboundConnection(inbound => inbound.UseServerTls(silos));
            connections.ConfigureSiloOutboundConnection(outbound => outbound.UseClientTls(silos));
        });

    /// <summary>For a port that is not Orleans's, with the gateway's rules.</summary>
    public static void RequireOfClients(IConnectionBuilder port, TlsIdentity identity, ILogger logger) =>
        port.UseServerTls(Options(identity, TlsIdentity.ClientUse, logger));

    private static TlsOptions Options(TlsIdentity identity, string peerUse, ILogger logger) => new()
    {
        LocalCertificate = identity.Certificate,
        RemoteCertificateMode = RemoteCertificateMode.RequireCertificate,

        // Orleans would show the certificate without its intermediates, and dial only with one that allows client use.
        ClientCertificateMode = RemoteCertificateMode.NoCertificate,
        OnAuthenticateAsClient = (_, tls) => identity.ShowIn((SslClientAuthenticationOptions)tls.SslClientAuthenticationOptions),
        OnAuthenticateAsServer = (_, tls) => identity.ShowIn((SslServerAuthenticationOptions)tls.SslServerAuthenticationOptions),
        RemoteCertificateValidation = (peer, chain, _) =>
        {
            string? distrust = identity.Distrust(peer, peerUse, chain);
            if (distrust is not null)
            {
                LogRefused(logger, peer.Thumbprint, distrust);
            }

            return distrust is null;
        },
    };

    [LoggerMessage(21, LogLevel.Warning, "Refused a connection: certificate {Thumbprint} {Distrust}")]
    private static partial void LogRefused(ILogger logger, string thumbprint, string distrust);
}
