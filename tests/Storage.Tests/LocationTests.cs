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
    [InlineData("sslmode=require&sslrootcert=ca.crt", SslMode.VerifyCA)]
    [InlineData("sslrootcert=ca.crt", SslMode.VerifyCA)]
    [InlineData("sslmode=verify-full&sslrootcert=ca.crt", SslMode.VerifyFull)]
    [InlineData("sslmode=disable&sslrootcert=ca.crt", SslMode.Disable)]
    [InlineData("sslmode=require", SslMode.Require)]
    public void A_named_authority_is_checked(string query, SslMode mode) =>
        Assert.Equal(mode, PostgresUrl.Parse($"postgresql://localhost/db?{query}").SslMode);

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
    [InlineData("postgresql://user:hunter2@localhost/db?Multiplexing=true")]
    [InlineData("postgresql://user:hunter2@localhost/db?MinPoolSize=20")]
    [InlineData("postgresql://user:hunter2@localhost/db?Target%20Session%20Attributes=primary")]
    [InlineData(" ")]
    public void A_mistaken_location_is_refused_without_its_password(string location) =>
        Assert.DoesNotContain("hunter2", Assert.Throws<StoreException>(() => Database.At(location)).ToString());
}
