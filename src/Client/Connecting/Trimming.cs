using System.Runtime.CompilerServices;

namespace DistCuckoo.Connecting;

/// <summary>Orleans finds and builds its serializers by reflection, and without it fails in ways that mislead.</summary>
internal static class Trimming
{
    /// <exception cref="PlatformNotSupportedException">The program was published in a way that breaks Orleans.</exception>
    public static void ThrowIfUnsupported()
    {
        if (!RuntimeFeature.IsDynamicCodeSupported)
        {
            throw new PlatformNotSupportedException(
                "The DistCuckoo client does not support Native AOT, because Orleans generates code at run time. "
                + "Remove PublishAot from the project.");
        }

        if (typeof(Trimming).Assembly.GetType(typeof(Trimming).FullName + "+" + nameof(Unused)) is null)
        {
            throw new PlatformNotSupportedException(
                "The DistCuckoo client does not support full trimming, which removes code that Orleans finds by reflection. "
                + "Publish with TrimMode=partial, or without PublishTrimmed.");
        }
    }

    /// <summary>Nothing refers to this type, so it is gone if this assembly was trimmed.</summary>
    private static class Unused;
}
