using DistCuckoo.Views;

namespace DistCuckoo;

/// <summary>Parts of the table, as tables of their own.</summary>
public static class DistCuckooViewExtensions
{
    /// <summary>
    /// Returns a view that puts <paramref name="prefix"/> before every key that it is given, and takes it off every key that
    /// it returns. Its count, scan, export, import and exceptions' keys are scoped; the rest of its
    /// <see cref="IDistCuckooClient.Admin"/> is not. Disposing it does nothing.
    /// </summary>
    public static IDistCuckooClient WithPrefix(this IDistCuckooClient table, Key prefix)
    {
        ArgumentNullException.ThrowIfNull(table);
        if (table is PrefixView outer)
        {
            (table, prefix) = (outer.Table, outer.Scope.Add(prefix));
        }

        Arguments.CheckKey(prefix, nameof(prefix));
        return new PrefixView(table, new KeyPrefix(prefix.ToArray()));
    }
}
