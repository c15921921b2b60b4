using System.Net.Sockets;
using System.Security.Authentication;
using System.Security.Cryptography;
using Npgsql;

namespace DistCuckoo.Storage.Databases;

/// <summary>A server is not, or is no longer, the one to use. Nothing of the transaction has run on it.</summary>
internal sealed class WrongServerException(string reason) : Exception(reason)
{
    public const string ReadOnly = "it is read-only, as a standby is";
}

/// <summary>
/// The servers that a location names, with a pool for each. It stays with one for as long as that serves, and otherwise
/// tries the next, which is how a silo follows a switchover.
/// </summary>
internal sealed class PostgresServers : IDisposable
{
    /// <summary>One address may lead to several servers, so a wrong one is worth a few more tries.</summary>
    private const int Rounds = 4;

    /// <summary>As in psql. Left to the system, some would take older ones.</summary>
    private const SslProtocols TlsVersions = SslProtocols.Tls12 | SslProtocols.Tls13;

    private readonly (string Name, NpgsqlDataSource Pool)[] _servers;
    private readonly PostgresGreeter _greeter;
    private volatile int _current;

    public PostgresServers(NpgsqlConnectionStringBuilder settings)
    {
        _greeter = new PostgresGreeter(settings);
        string[] hosts = settings.Host!.Split(',');
        _servers = Array.ConvertAll(hosts, host => (host, CreatePool(settings, host)));
        Name = $"postgresql://{settings.Host}{(hosts.Length == 1 ? $":{settings.Port}" : "")}/{settings.Database}";
    }

    public string Name { get; }

    /// <inheritdoc cref="PostgresGreeter.HasMetPooler"/>
    public bool IsBehindPooler => _greeter.HasMetPooler;

    public static bool IsLinkFailure(Exception error) => error
        is NpgsqlException or SocketException or TimeoutException or ObjectDisposedException
        or (IOException and not StoreException);

    public static string Describe(Exception error) =>
        error is PostgresException refusal ? refusal.MessageText
        : error.InnerException is { } inner ? $"{error.Message} ({inner.Message})"
        : error.Message;

    /// <summary>
    /// Runs <paramref name="work"/>, and with <paramref name="mayRepeat"/> again elsewhere if it met the wrong server.
    /// </summary>
    /// <exception cref="WrongServerException">No server would do. It gives the reason of each.</exception>
    public T Use<T>(Func<NpgsqlConnection, T> work, Func<bool> mayRepeat)
    {
        SortedList<string, string> reasons = new(StringComparer.Ordinal);
        HashSet<int> silent = [];
        for (int turn = 0, first = _current; turn < Rounds * _servers.Length; turn++)
        {
            int index = (first + turn) % _servers.Length;
            (string name, NpgsqlDataSource pool) = _servers[index];
            NpgsqlConnection? connection = null;
            try
            {
                if (!silent.Contains(index))
                {
                    connection = pool.OpenConnection();
                    T result = work(connection);
                    _current = index;
                    return result;
                }
            }
            catch (WrongServerException wrong) when (mayRepeat())
            {
                reasons[name] = wrong.Message;
                ClearIf(connection is not null, pool);
            }
            catch (Exception error) when (connection is null && (IsLinkFailure(error) || IsBadSetting(error)))
            {
                reasons[name] = Describe(error);
                silent.Add(index);
            }
            catch (Exception error) when (IsLinkFailure(error) || error is WrongServerException)
            {
                // The idle connections are likely dead too, and each would cost a timeout to find out.
                ClearIf(error is not PostgresException { InvariantSeverity: "ERROR" }, pool);
                throw;
            }
            finally
            {
                connection?.Dispose();
            }
        }

        throw new WrongServerException(_servers.Length == 1
            ? reasons.Values[0]
            : string.Join("; ", reasons.Select(pair => $"{pair.Key}: {pair.Value.TrimEnd('.')}")));
    }

    public void Dispose() => Array.ForEach(_servers, server => server.Pool.Dispose());

    private static bool IsBadSetting(Exception error) => error
        is ArgumentException or NotSupportedException or CryptographicException or UnauthorizedAccessException;

    private static void ClearIf(bool needed, NpgsqlDataSource pool)
    {
        if (needed)
        {
            pool.Clear();
        }
    }

    private NpgsqlDataSource CreatePool(NpgsqlConnectionStringBuilder settings, string host)
    {
        try
        {
            var builder = new NpgsqlSlimDataSourceBuilder(settings.ConnectionString);
            builder.ConnectionStringBuilder.Host = host;
            return builder.EnableArrays().EnableTransportSecurity().EnableIntegratedSecurity()
                .UseSslClientAuthenticationOptionsCallback(tls => tls.EnabledSslProtocols = TlsVersions)
                .UsePhysicalConnectionInitializer(_greeter.Greet, _ => throw new NotSupportedException()).Build();
        }
        catch (Exception error) when (IsBadSetting(error))
        {
            throw new StoreLocationException($"The store's location has settings that cannot work: {error.Message}");
        }
    }
}
