using System.CommandLine;
using DistCuckoo.Cli.Certificates;

namespace DistCuckoo.Cli.Commands;

internal static class CertsCommand
{
    public static Command Define(Session session)
    {
        var directory = new Argument<string>("DIR") { Description = "Where to write the six files. None is ever overwritten." };
        return session.Handle(new Command("certs", "Make an authority and certificates for mutual TLS.") { directory }, parsed =>
        {
            string path = parsed.GetRequiredValue(directory);
            try
            {
                CertificateMaker.Write(path is "" ? throw new CommandException("DIR is empty.") : path);
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                throw new CommandException($"Wrote no certificates: {error.Message}");
            }

            session.Terminal.Print($"Wrote certificates to {path}, valid for {CertificateMaker.ValidYears} years.");
            session.Terminal.Print("  Silos need    ca.pem, silo.pem and silo.key.");
            session.Terminal.Print("  Clients need  ca.pem, client.pem and client.key.");
            session.Terminal.Print("  Neither needs ca.key, which signs certificates: lock it away.");
            return Task.FromResult(ExitCode.Success);
        });
    }
}
