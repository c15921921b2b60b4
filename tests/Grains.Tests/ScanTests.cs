namespace DistCuckoo.Grains.Tests;

public sealed class ScanTests : IDisposable
{
    private readonly Rig _rig = new();

    public void Dispose() => _rig.Dispose();

    [Fact]
    public async Task A_later_page_does_not_wait_for_the_list_that_a_newer_scan_needs()
    {
        await _rig.Run(Op.Set("first", "v"));
        List<uint> first = await _rig.Shard.Scanner.Tags.For(isFirstPage: true);
        await _rig.Run(Op.Set("second", "v"));

        // Under the shard's lock, no new list can be made.
        Serving.TagLists lists = _rig.Shard.Scanner.Tags;
        (Task<List<uint>> newer, Task<List<uint>> later) = _rig.Shard.Slice(_ =>
        {
            Task<List<uint>> making = lists.For(isFirstPage: true);

            // Time for its maker to come to the shard's lock, where it must hold up nobody.
            Thread.Sleep(50);
            Task<Task<List<uint>>> page = Task.Factory.StartNew(
                () => lists.For(isFirstPage: false), default, TaskCreationOptions.LongRunning, TaskScheduler.Default);
            Assert.True(page.Wait(TimeSpan.FromSeconds(30)));
            return (making, page.Result);
        });

        Assert.Same(first, await later);
        Assert.Equal(2, (await newer).Count);
    }

    [Fact]
    public async Task Scans_share_a_list_until_the_shard_gains_a_key()
    {
        await _rig.Run(Op.Set("key", "v"));
        List<uint> first = await _rig.Shard.Scanner.Tags.For(isFirstPage: true);

        await _rig.Run(Op.Set("key", "a longer value"));
        Assert.Same(first, await _rig.Shard.Scanner.Tags.For(isFirstPage: true));
        await _rig.Run(Op.Set("new", "v"));
        Assert.Equal(["key", "new"], (await _rig.Scan()).Keys);
    }

    [Fact]
    public async Task A_page_deletes_for_good_the_expired_keys_that_it_meets_and_no_others()
    {
        await _rig.Run(Op.Set("met", "v", ttl: 5), Op.Set("other", "v", ttl: 5));
        _rig.Clock.Now += 5;

        Assert.Empty((await _rig.Shard.Scanner.Page(0, "m"u8.ToArray())).Payload);

        _rig.Clock.Now -= 5;
        _rig.Recover();
        Assert.Equal(["other"], (await _rig.Scan()).Keys);
    }
}
