namespace DistCuckoo.Grains;

/// <summary>Blocking work that a silo does again and again.</summary>
internal interface IChore
{
    string Name { get; }

    TimeSpan Period { get; }

    void Run();
}
