using DistCuckoo.Storage.Databases;
using Npgsql;

namespace DistCuckoo.Storage.Tests;

public sealed class LocationTests
{
    [Fact]
    public void A_url_gives_its_parts_unescaped()
    {
        var settings = PostgresUrl.Parse("postgresql://us%40er:p%40ss%2Fw:rd;x@[::1]:6432/my%20db?sslmode=verify-full");

        Assert.Equal(
            ("us@er", "p@ss/w:rd;x", "::1", 6432, "my db"),
            (settings.Username, settings.Password, settings.Host, settings.Port, settings.Database));
        Assert.Equal(SslMode.VerifyFull, settings.SslMode);
        Assert.Equal("/run/postgresql", PostgresUrl.Parse("postgres:///db?host=/run/postgresql").Host);
    }

    [Theory]
    [InlineData("mysql://user:hunter2@localhost/db")]
    [InlineData("postgresql:/user:hunter2@localhost/db")]
    [InlineData("Host=localhost;Username=user;Password=hunter2")]
    [InlineData("postgresql://user:hunter2/x@localhost/db")]
    [InlineData("postgresql://user:12/hunter2@localhost/db")]
    [InlineData("postgresql://user:12?hunter2@localhost/db")]
    [InlineData("postgresql://user:12#hunter2@localhost/db")]
    [InlineData("postgresql://user:hunter2@localhost:port/db")]
    [InlineData("postgresql://user:hunter2@localhost/db?colour=blue")]
    [InlineData(" ")]
    public void A_mistaken_location_is_refused_without_its_password(string location) =>
        Assert.DoesNotContain("hunter2", Assert.Throws<StoreException>(() => Database.At(location)).ToString());
}
