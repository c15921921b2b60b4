using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using DistCuckoo.Storage.Databases;

namespace DistCuckoo.Storage;

/// <summary>Small JSON documents that several silos change, such as the membership and the maintenance plan.</summary>
internal sealed class DocumentTable(Database database)
{
    /// <summary>Returns null if the document was never written.</summary>
    public T? Read<T>(string name, JsonTypeInfo<T> type)
        where T : class => ReadVersioned(name, type).Body;

    /// <summary>
    /// Replaces the document by what <paramref name="change"/> makes of it, atomically, and returns the result. The function
    /// runs again if another silo came first. If it returns its argument, nothing is written.
    /// </summary>
    public T? Update<T>(string name, JsonTypeInfo<T> type, Func<T?, T?> change)
        where T : class
    {
        while (true)
        {
            (long version, T? before) = ReadVersioned(name, type);
            T? after = change(before);
            if (ReferenceEquals(after, before) || database.Execute(
                """
                INSERT INTO distcuckoo_documents VALUES ($1, $2, $3)
                ON CONFLICT (name) DO UPDATE SET version = $2, body = $3 WHERE distcuckoo_documents.version = $2 - 1
                """,
                name,
                version + 1,
                JsonSerializer.Serialize(after!, type)) == 1)
            {
                return after;
            }
        }
    }

    private (long Version, T? Body) ReadVersioned<T>(string name, JsonTypeInfo<T> type)
        where T : class
    {
        try
        {
            return database.Read(sql => sql.Query(
                "SELECT version, body FROM distcuckoo_documents WHERE name = $1",
                row => (row.GetInt64(0), JsonSerializer.Deserialize(row.GetString(1), type)),
                name)).SingleOrDefault();
        }
        catch (JsonException)
        {
            throw new StoreException(
                $"The store {database.Name} is damaged: the row '{name}' in distcuckoo_documents does not parse.");
        }
    }
}
