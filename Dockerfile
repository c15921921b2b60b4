FROM mcr.microsoft.com/dotnet/sdk:10.0 AS build
WORKDIR /source
COPY . .
RUN dotnet publish src/Silo --configuration Release --output /opt/distcuckoo/silo
RUN dotnet publish src/Cli --configuration Release --output /opt/distcuckoo/cli

FROM mcr.microsoft.com/dotnet/aspnet:10.0
COPY --from=build /opt/distcuckoo /opt/distcuckoo
ENV PATH=/opt/distcuckoo/silo:/opt/distcuckoo/cli:$PATH

# The base image's unprivileged user owns only these folders. The default SQLite store goes into the second, which has to
# exist: a volume takes its owner from the folder that it is mounted on, and would otherwise be root's.
RUN install --directory --owner $APP_UID --group $APP_UID /var/lib/distcuckoo /var/lib/distcuckoo/data
WORKDIR /var/lib/distcuckoo
USER $APP_UID

EXPOSE 30000 11111 8080 6379
ENTRYPOINT ["distcuckoo-silo"]
