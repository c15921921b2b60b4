using DistCuckoo.Grains.Diagnostics;
using DistCuckoo.Grains.Hosting;
using DistCuckoo.Grains.Ownership;
using DistCuckoo.Resp;
using DistCuckoo.Resp.Commands;
using DistCuckoo.Silo.Configuration;
using Microsoft.AspNetCore.Connections;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace DistCuckoo.Silo.Networking;

/// <summary>Hosts the Redis port, on a client that goes through this silo's own Orleans and so crosses no socket to it.</summary>
internal static class RedisListener
{
    public static void Add(IServiceCollection services, SiloSettings settings, ConnectionLimits limits)
    {
        if (settings.Redis is not { } redis)
        {
            return;
        }

        services.AddDistCuckooClient().AddHostedService(provider =>
        {
            ILogger logger = provider.GetRequiredService<ILoggerFactory>().CreateLogger(SiloLog.Category);
            var middleware = new ConnectionBuilder(provider);
            if (settings.Tls is { } identity)
            {
                MutualTls.RequireOfClients(middleware, identity, logger);
            }

            ShardHost shards = provider.GetRequiredService<SiloNode>().Host;
            var backend = new Backend(
                provider.GetRequiredService<DistCuckooClient>(),
                (hashSeed, frame) => shards.ReadFlat(hashSeed, frame, patient: false),
                redis.Password,
                RespPort.DefaultMemory);
            return new RespPort(
                redis.Endpoint,
                new LimitedListeners(RespPort.NewTransport(), limits, settings.Tls is null ? RespPort.TooManyClients : default),
                middleware,
                backend,
                logger);
        });
    }
}
